/* Which of a trace's packets count: --direction, --interface and --filter. */
#pragma once

#include "control/traffic/trace/capture.h"
#include "control/traffic/trace/oddities.h"
#include "dataplane/packet/filter.h"

struct selection {
    struct trace_options options;
    struct bpf_program filter;
    uint64_t seen, directed, taken;
    uint32_t taken_directions; /* a bit for each */
    uint32_t taken_interfaces[2];
};

/* Call selection_free whether this succeeds or not. */
bool selection_init(struct selection *selection, const struct trace_options *options,
                    struct error *error);
void selection_free(struct selection *selection);

/* The record's frame is Ethernet. */
bool selection_takes(struct selection *selection, const struct capture_record *record,
                     struct oddities *oddities);

/* At the end. Refuses a choice that left nothing, and warns where packets may count twice. */
bool selection_review(const struct selection *selection, const char *name, struct error *error);
