/* A run's result as JSON (docs/experiments.md), and as a table. */
#pragma once

#include <stdio.h>

#include "tools/weirgen/tally.h"

/* `late` is NULL for a run that wrote a file. */
json_t *summary_json(const struct tally *tally, const struct port_config *port, bool has_sink,
                     uint64_t duration_ns, const struct times *late);
void summary_print(FILE *out, const json_t *summary);
