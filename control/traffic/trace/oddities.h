/* Packets that were read in a way worth a warning. Each way gets one, at the end, with a count. */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

enum { MAX_ODDITIES = 16 };

struct oddities {
    /* Where the reader is. */
    const char *file;
    bool counts_packets; /* not lines */
    uint64_t position;

    uint32_t count;
    struct oddity {
        const char *format;
        uint64_t packets;
        struct error first;
    } kinds[MAX_ODDITIES];
};

/* The format tells one kind from another, and only the first of a kind is formatted. */
void oddity_note(struct oddities *oddities, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void oddities_print(const struct oddities *oddities);

/* Puts "file:line: " or "file: packet N: " in front of a message. */
void prepend_position(const struct oddities *oddities, struct error *error);
