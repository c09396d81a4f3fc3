/* The report: its figures as JSON (docs/tuning.md), and that JSON as one page of HTML. */
#pragma once

#include "control/compare/observation.h"
#include "control/output/render.h"

enum { MOST_STEPS = 16 };

struct report_source {
    const struct port_config *port;
    const char *origin;    /* the config's name */
    const char *traffic;   /* where the fit came from, for people; NULL without one */
    const struct fit *fit; /* or NULL for the config's own traffic */
    /* What was measured, if anything: first with the port as it is, then with other buffers. */
    const struct observation *seen;
    uint32_t seen_count;
};

/* The buffers at which a report draws its curves, in rising order. Returns how many. */
uint32_t report_buffers(const struct port_config *port, uint32_t buffers[MOST_STEPS]);

/* Gives a port another buffer, and lowers the thresholds that would be above it. */
void report_resize(struct port_config *port, uint32_t buffer);

json_t *report_json(const struct report_source *source, struct error *error);
void report_page(FILE *out, const json_t *report);
