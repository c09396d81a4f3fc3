/* weirgen's command line, read and checked. */
#pragma once

#include "dataplane/base/program_options.h"
#include "tools/weirgen/live.h"

struct options {
    struct config *config;
    const struct port_config *port;
    struct stream_options stream;
    bool json;
    const char *pcap; /* if set, the rest is unused */

    struct live_settings live;
    char *far_ends[2]; /* what `live` points to, where its devices came from the config */
    uint64_t drain_ns;
    bool no_catch_up;
};

extern const struct program weirgen_program;

/* Release the options, even after a failure. */
bool options_read(struct options *options, const struct program_call *call, struct error *error);
void options_release(struct options *options);
