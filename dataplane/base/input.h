/* A file's bytes, read once from front to back, and unpacked if they are gzipped. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "dataplane/base/error.h"

enum { INPUT_WINDOW = 1 << 20 };

struct input {
    const char *name;
    const uint8_t *at, *end; /* the bytes in hand; consume them by moving `at` */
    bool cut_short;          /* the gzip stream ended early */
    struct error trouble;    /* why reading stopped before the end; else empty */

    struct gzFile_s *file;
    uint8_t *window;
    uint64_t size;
};

/* From here on, input_open refuses the file that is at `output` now, by any name. NULL for none. */
void input_protect(const char *output);
bool is_same_file(const char *path, const char *other);

/* "-" is standard input. `path` must outlive the input. */
bool input_open(struct input *input, const char *path, struct error *error);
void input_from_memory(struct input *input, const char *name, const void *bytes, size_t size);
void input_close(struct input *input);

/* Tries to have `wanted` <= INPUT_WINDOW bytes in hand, and returns how many there are. */
size_t input_fill(struct input *input, size_t wanted);

/* False if the file ends first. */
bool input_skip(struct input *input, uint64_t count);

/* From 0 to 1; negative for a pipe. */
double input_fraction_read(const struct input *input);
