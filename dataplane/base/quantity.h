/* Values as people write them. An error says what is wrong; the caller adds the place. */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

/* "0.25", "1e-9", "2.5 %"; never negative. */
bool parse_fraction(const char *text, double *value, struct error *error);

/* A whole number: "64", "64 packets", "1e6", "30M". */
bool parse_count(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error);

/* "1500", "1500 bytes", "15 kB", "64 KiB". */
bool parse_bytes(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error);

/* "5 ms", "10us", "2 min". A bare number is refused, except 0. */
bool parse_seconds(const char *text, double *seconds, struct error *error);

enum { LONGEST_QUANTITY = 64 };

struct quantity {
    long double number;
    char unit[LONGEST_QUANTITY]; /* without blanks, in the case that it was typed in */
};

/* Reads 1500, 1.5, 1,5, 1.5e3, 1 500, 1_500, 1,500,000 and 1,500.5, and the unit behind it. */
bool read_quantity(const char *text, bool whole, struct quantity *quantity, struct error *error);

/* `spellings` has each between bars: "|s|sec|". */
bool is_spelt(const char *spellings, const char *word);

/* The factor of the prefix, if `unit` is a prefix and one of `spellings`; else 0. */
long double prefixed(const char *unit, const char *spellings);
