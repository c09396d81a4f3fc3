/* Values that are lists. An error says what is wrong; the caller adds the place. */
#pragma once

#include "dataplane/config/config.h"

/* Numbers and ranges below `limit`, as bits in `set`. DSCPs (a limit of 64) may be names. */
bool parse_set(const char *text, uint32_t limit, uint64_t set[], struct error *error);

/* The set in a form that parse_set reads, for the caller to free. */
char *format_set(const uint64_t set[], uint32_t limit);

/* "64", "imix", or sizes with weights: "60:7, 590:4, 1514:1". */
bool parse_size_mix(const char *text, struct size_mix *mix, struct error *error);

bool parse_host_rules(const char *text, struct port_config *port, struct error *error);
