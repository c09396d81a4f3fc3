/*
 * One line of INI, taken apart. Editing in place needs to know where a value stands in its line,
 * and a section may have no keys; INI libraries tell neither.
 */
#pragma once

#include "dataplane/config/config.h"

enum section { SECTION_PORT, SECTION_CLASS, SECTION_TRAFFIC, SECTIONS };

extern const char *const section_names[SECTIONS + 1];

struct ini_line {
    enum { LINE_BLANK, LINE_SECTION, LINE_ENTRY } kind;
    enum section section;
    char key[MAX_NAME];
    char value[MAX_VALUE];         /* without its quotes; in a header, the section's name */
    size_t value_start, value_end; /* where it stands in the line, quotes and all */
};

bool ini_parse_line(const char *line, struct ini_line *parsed, struct error *error);

/* The value, quoted if it would otherwise be read as holding a comment; the caller frees it. */
char *ini_quote(const char *value);

/* Puts a new value, as it is to be written, in a line on the heap that reads as `old`. */
void ini_replace_value(char **line, const struct ini_line *old, const char *value);

/* Lower case, with hyphens for blanks and underscores. */
void ini_normalise_key(char *key);

/* A copy of `text` as an array of lines, which ends with NULL. Free it with ini_free_lines. */
char **ini_split_lines(const char *text);
void ini_free_lines(char **lines);
