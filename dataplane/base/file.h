/* Whole files: read as text however they were saved, and replaced atomically. */
#pragma once

#include <stdio.h>

#include "dataplane/base/input.h"

/* Returns UTF-8 with \n line ends, for the caller to free; NULL on failure. */
char *file_read_text(const char *path, size_t max_bytes, struct error *error);
char *input_read_text(struct input *input, size_t max_bytes, struct error *error);

/*
 * What is written to `stream` takes the place of `path` on commit, and only then. A device, a pipe
 * and standard output ("-" too) are written as they come. Have one open at a time.
 */
struct atomic_file {
    FILE *stream;
    char *path;
    char *temporary;
};

bool is_standard_output(const char *path);
bool atomic_file_open(struct atomic_file *file, const char *path, struct error *error);
bool atomic_file_commit(struct atomic_file *file, struct error *error);
void atomic_file_abandon(struct atomic_file *file);

bool file_write_text(const char *path, const char *text, struct error *error);
