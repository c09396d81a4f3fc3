/*
 * The engine counts whole nanoseconds, which is too coarse for a fast link and no way to give a
 * packet a drawn service time. So it can run on a clock of ticks, a million to a packet, at one
 * byte a tick, and a packet's "length" is its service time. The meters see real time and length.
 */
#pragma once

#include "control/traffic/random_source.h"
#include "dataplane/base/util.h"

struct ticks {
    int shift; /* a nanosecond is 2^shift ticks, to within a millionth */
    double per_ns, fixed, per_byte;
    bool exponential;
    double mean[MAX_CLASSES];
    struct random random;
    double elapsed_ns; /* this and the bytes are what the engine no longer sees */
    uint64_t bytes[MAX_LANES], lost_bytes[MAX_LANES];
};

struct ticks ticks_of(const struct port_config *port, uint64_t seed);

/* The engine's loss handler, with the ticks as its context. */
void ticks_count_losses(void *context, void *const handles[], uint32_t count);

/* Turns a snapshot's ticks back into nanoseconds and bytes. */
void ticks_restore(const struct ticks *ticks, struct engine_stats *stats);

/* A metered arrival's time becomes its gap, its length its service, and its handle what it was. */
static inline void ticks_convert(struct ticks *ticks, struct arrival *arrival)
{
    const double gap = arrival->gap_ns * ticks->per_ns + 0.5;
    arrival->time = (uint64_t)(int64_t)(gap < 0x1p62 ? gap : 0x1p62);
    ticks->elapsed_ns += arrival->gap_ns;
    ticks->bytes[mark_lane(arrival->mark)] += arrival->length;
    arrival->handle = (void *)((uintptr_t)arrival->length * MAX_LANES +
                               mark_lane(arrival->mark)); // NOLINT(performance-no-int-to-ptr)
    const double service =
        ticks->exponential
            ? ticks->mean[mark_class(arrival->mark)] * random_exponential(&ticks->random) + 0.5
            : ticks->fixed + ticks->per_byte * max32(arrival->length, MIN_FRAME);
    arrival->length = service < MAX_PACKET_LENGTH ? (uint32_t)(service + 0.5) : MAX_PACKET_LENGTH;
}
