/* The forwarder's counters in Prometheus's text format (docs/monitoring.md lists them). */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* In `stats`, a port's "subscribers" is a whole subscriber_report. `predicted` has "ports" in the
 * shape of predict's result; it may be NULL. */
void prometheus_print(FILE *out, const json_t *stats, const json_t *predicted);
