/* The one option parser. Parsing, help and manual pages all read the same tables. */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

struct command_option {
    const char *name;  /* without the dashes; NULL ends a table */
    const char *value; /* the word that help shows for its value; NULL for a flag */
    const char *help;
    char letter; /* a short form, or 0 */
};

/* The options that may stand on a line, and their values: NULL if absent, "" for a given flag. */
struct option_table {
    const struct command_option *options;
    uint32_t most;
    const char **values;
};

bool is_option(const char *word);

/* Reads the option at `*words` into its table, and steps over it and its value. */
bool option_take(char *const **words, struct option_table own, struct option_table common,
                 struct error *error);

/* Each leaves `value` alone if `text` is NULL. A bare number of seconds is accepted. */
bool option_as_count(const char *name, const char *text, uint64_t least, uint64_t most,
                     uint64_t *value, struct error *error);
bool option_as_fraction(const char *name, const char *text, double *value, struct error *error);
bool option_as_seconds(const char *name, const char *text, double *value, struct error *error);
