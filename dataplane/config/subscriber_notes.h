/* The faults or the warnings of one file, gathered so that all can be told at once, by line. */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

enum { MAX_NOTES = 1000 };

/* Start with {0}. */
struct notes {
    uint32_t count;
    uint32_t left_out; /* past MAX_NOTES */
    struct note {
        uint32_t line;
        char *text; /* "file:line: ..." */
    } * list;
};

/* With a NULL `origin`, the text names its own place. */
void notes_add(struct notes *notes, const char *origin, uint32_t line, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
void notes_tell(const struct notes *notes, void (*tell)(void *context, const char *text),
                void *context);

/* As many as fit, a line each, and a count of the rest. */
void notes_as_error(const struct notes *notes, struct error *error);
void notes_free(struct notes *notes);
