/* How long a simulation takes to forget that it began with an empty buffer and full meters. */
#include "control/run/simulate.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/units.h"

/* The load that a meter's rate stands for, with the class's sizes. */
static double load_at(const struct port_config *port, uint32_t class, struct rate rate)
{
    if (rate.unit == RATE_NONE)
        return INFINITY;
    return rate_per_second(rate) / 8 / mix_mean_bytes(&port->classes[class].packet_size) *
           class_mean_wire_seconds(port, class);
}

static double load_admitted(const struct port_config *port, uint32_t occupancy)
{
    double load = 0;
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct meter_config *meter = &port->classes[c].meter;
        const double committed = class_load(port, c, COMMITTED);
        if (occupancy > port->classes[c].threshold)
            load += fmin(committed, load_at(port, c, meter->cir));
        else
            load += fmin(committed + class_load(port, c, EXCESS),
                         load_at(port, c, meter->has_ebs ? meter->cir : meter->pir));
    }
    return load;
}

static double packets_to_drain_meters(const struct port_config *port)
{
    double packets = 0;
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct meter_config *meter = &port->classes[c].meter;
        const double load = class_load(port, c, COMMITTED) + class_load(port, c, EXCESS);
        const double surplus = load - load_at(port, c, meter->cir);
        const double depth = ((double)meter->cbs + meter->ebs + meter->pbs) /
                             mix_mean_bytes(&port->classes[c].packet_size);
        if (surplus > 0)
            packets = fmax(packets, depth * fmin(depth, port_total_load(port) / surplus));
    }
    return packets;
}

/* The occupancy at which the next threshold up takes hold, or else the buffer. */
static uint32_t next_stop(const struct port_config *port, uint32_t level)
{
    uint32_t next = port->buffer;
    for (uint32_t c = 0; c < port->class_count; c++)
        if (port->classes[c].threshold >= level && port->classes[c].threshold < next)
            next = port->classes[c].threshold + 1;
    return next;
}

struct settling simulation_settling(const struct port_config *port)
{
    /* The queue climbs from threshold to threshold, for as long as it admits more than it sends. */
    uint32_t level = 0;
    double packets = 0, load;
    while (level < port->buffer && (load = load_admitted(port, level)) > 1 - 1e-9) {
        const uint32_t next = next_stop(port, level);
        const double climb = next - level;
        packets += climb * fmin(climb, port_total_load(port) / fabs(load - 1));
        level = next;
    }
    /* Then it wanders in the room above. */
    const double room = fmin(port->buffer - level, 1 / fabs(1 - load_admitted(port, level)));
    packets += room * room + packets_to_drain_meters(port);
    /* Twenty bufferfuls more let the mix of classes in the buffer settle as well. */
    return (struct settling){level, 1000 + 3 * packets + 20.0 * level};
}

struct settling settling_seen(const struct port_config *port, const struct simulation *run)
{
    const uint32_t level = next_stop(port, run->stats.occupancy);
    return (struct settling){level, level * (3 / run->filling + 20)};
}

uint64_t simulation_warm_up(const struct port_config *port, uint64_t packets)
{
    if (!port_fits_models(port))
        return packets / 4;
    return (uint64_t)fmin(simulation_settling(port).packets, (double)packets / 4);
}
