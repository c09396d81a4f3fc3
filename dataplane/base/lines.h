/*
 * Text, a line at a time, as UTF-8 however it was saved: UTF-8, UTF-16 or UTF-32 with or without
 * a byte-order mark, or Windows-1252 (which covers Latin-1); lines ended by LF, CRLF or CR.
 */
#pragma once

#include "dataplane/base/input.h"

enum { MAX_LINE_BYTES = 1 << 20 };

struct lines {
    struct input *input;
    uint64_t number;    /* of the line last read, from 1 */
    bool keep_comments; /* leave look-alike characters as they are behind a # or ; */

    uint32_t unit_bytes;
    bool big_endian;
    char *text;
    size_t capacity;
};

void lines_start(struct lines *lines, struct input *input);
void lines_end(struct lines *lines);

/* Sets `line`, which the caller may change, or NULL at the end of the file. */
bool lines_read(struct lines *lines, char **line, struct error *error);

/* Adds a blank and the next line to the one last read. */
bool lines_extend(struct lines *lines, char **line, struct error *error);

/* The length of the valid UTF-8 character at `bytes`, or 0. */
size_t utf8_length(const uint8_t *bytes, size_t available);

/* Cuts the blanks off both ends, in place. */
char *trim(char *text);
