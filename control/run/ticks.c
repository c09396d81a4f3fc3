#include "control/run/ticks.h"

#include <string.h>

#include "dataplane/config/derived.h"

enum { FULL_FRAME = 1514 };

struct ticks ticks_of(const struct port_config *port, uint64_t seed)
{
    const double slot_s = port->traffic.arrivals == ARRIVALS_SLOTTED ? port_slot_seconds(port) : 0;
    struct ticks ticks = {.shift = 20 - ilogb(port_wire_seconds(port, FULL_FRAME) * NS_PER_SECOND),
                          .exponential = port->traffic.service == SERVICE_EXPONENTIAL,
                          .random = random_seeded(~seed)};
    /* A slot is a whole number of ticks, so that ties stay ties. */
    ticks.per_ns = ldexp(1, ticks.shift);
    const double slot_ticks = round(slot_s * NS_PER_SECOND * ticks.per_ns);
    if (slot_ticks > 0)
        ticks.per_ns = slot_ticks / (slot_s * NS_PER_SECOND);

    const double per_second = ticks.per_ns * NS_PER_SECOND;
    const double shortest = port_wire_seconds(port, MIN_FRAME) * per_second;
    ticks.per_byte =
        (port_wire_seconds(port, FULL_FRAME) * per_second - shortest) / (FULL_FRAME - MIN_FRAME);
    ticks.fixed = shortest - MIN_FRAME * ticks.per_byte;
    for (uint32_t c = 0; c < port->class_count; c++)
        ticks.mean[c] = class_mean_wire_seconds(port, c) * per_second;
    return ticks;
}

void ticks_restore(const struct ticks *ticks, struct engine_stats *stats)
{
    for (uint32_t c = 0; c < MAX_CLASSES; c++) {
        struct class_stats *class = &stats->classes[c];
        uint64_t waits[WAIT_BUCKETS] = {class->waits[0]};
        for (int bucket = 1; bucket < WAIT_BUCKETS; bucket++) {
            const int in_ns = bucket > ticks->shift ? bucket - ticks->shift : 0;
            waits[min32((uint32_t)in_ns, WAIT_BUCKETS - 1)] += class->waits[bucket];
        }
        memcpy(class->waits, waits, sizeof waits);
        class->wait_ns /= ticks->per_ns;
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            class->colours[colour].offered_bytes = ticks->bytes[lane_of(c, colour)];
    }
}
