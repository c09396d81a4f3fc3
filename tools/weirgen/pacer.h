/* The polling loop: sends each frame at its time, and counts what comes back. */
#pragma once

#include <rte_mempool.h>

#include "dataplane/devices/clock.h"
#include "dataplane/devices/grace.h"
#include "tools/weirgen/stream.h"
#include "tools/weirgen/tally.h"

struct pacer {
    struct stream *stream;
    struct tally *tally;
    struct rte_mempool *pool;
    uint16_t tx, rx;
    bool has_sink;
    bool no_catch_up;  /* the stream's clock stands still during a stall */
    uint64_t drain_ns; /* after the last frame, how long a silence ends the run */
    bool stop_sending; /* another thread may set it */

    struct tsc_clock clock;
    struct grace *grace;
    uint64_t duration_ns; /* of the sending */
    uint64_t sent_ns;     /* how far into the stream's own time the sending got */
    uint64_t paused_ns;
    struct times late; /* how long after its time each frame left */
    enum { PACER_DONE, PACER_BAD_STREAM, PACER_REFUSED } outcome;
    struct error error;
};

/* For rte_eal_remote_launch; the argument is the pacer. */
int pacer_run(void *argument);
