/* Makes the headers of a frame from a row's cells, so that the one classifier can judge it. */
#pragma once

#include "control/traffic/trace/layout.h"
#include "control/traffic/trace/oddities.h"

/* Ethernet with a tag, IPv6 and TCP. */
enum { MOST_HEADER_BYTES = 18 + 40 + 20 };

/* The cell of each role, or NULL, and the column that it is from. */
struct row_values {
    const char *text[ROLES];
    const struct heading *heading[ROLES];
};

/* Sets the packet's frame, in `space`, and how much of it there is. */
bool headers_from_cells(const struct row_values *values, uint8_t space[MOST_HEADER_BYTES],
                        struct trace_packet *packet, struct oddities *oddities,
                        struct error *error);

/* Equal texts give equal numbers, on every run. */
uint64_t hash_of_text(const char *text);
