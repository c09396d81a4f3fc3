/* Values that are lists. An error says what is wrong; the caller adds the place. */
#pragma once

#include "dataplane/config/config.h"

/* Numbers and ranges below `limit`, as bits in `set`. DSCPs (a limit of 64) may be names. */
bool parse_set(const char *text, uint32_t limit, uint64_t set[], struct error *error);

/* The set in a form that parse_set reads, for the caller to free. */
char *format_set(const uint64_t set[], uint32_t limit);

/* "64", "imix", or sizes with weights: "60:7, 590:4, 1514:1". */
bool parse_size_mix(const char *text, struct size_mix *mix, struct error *error);

/* A DSCP; for excess also "dei", or both. */
bool parse_remark(const char *text, bool is_excess, struct remark *remark, struct error *error);

/* Adds to a class "udp/5060", "tcp/8000-8080", "443/tcp", or a bare "53" for both TCP and UDP. */
bool parse_ports(const char *text, uint32_t class, struct endpoints *endpoints,
                 struct error *error);

/* A copy in which `joiner` has no blanks beside it, so that blanks can separate items. */
char *closed_up(const char *text, char joiner);

extern const char LIST_SEPARATORS[];
extern const char *const port_protocol_names[PORT_PROTOCOLS];

bool parse_host_rules(const char *text, struct port_config *port, struct error *error);
