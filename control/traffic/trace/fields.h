/* One row of a text trace, split into its fields, and the times in them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { MAX_FIELDS = 32 };

struct fields {
    uint32_t count; /* without the empty ones at the end */
    char separator; /* ' ' for blanks */
    const char *text[MAX_FIELDS];
};

/* Splits in place, at semicolons, tabs, bars or commas if the row has any, else at blanks. */
void fields_split(char *row, struct fields *fields);

/* "" past the last field. */
const char *field_at(const struct fields *fields, int32_t index);

/* A decimal number of `unit_ns`, exact to the nanosecond; a comma may be the decimal mark. */
bool parse_timestamp(const char *text, int64_t unit_ns, int64_t *ns);
