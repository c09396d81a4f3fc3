/* A seeded, endless stream of the arrivals that a port's config describes, before any meter. */
#pragma once

#include "control/traffic/random.h"
#include "control/traffic/source.h"
#include "dataplane/config/config.h"

enum { MAX_KINDS = MAX_LANES * MAX_SIZES };

/* A lane and a length, as one column of an alias table. */
struct packet_kind {
    uint32_t keep; /* out of 2^32; otherwise the draw goes to `alias` */
    uint32_t length;
    uint16_t alias;
    uint8_t mark;
};

struct random_source {
    struct source source;
    struct random random, kind_random; /* apart, so that the size of a fill changes nothing */
    enum arrivals arrivals;
    double mean_gap_ns; /* while on */
    double on_ns, off_ns, on_left_ns;
    double slot_ns, inputs_per_draw;
    uint32_t inputs, input;
    uint64_t time;
    uint32_t time_fraction; /* of a ns, out of 2^32 */
    uint32_t kind_count;
    struct packet_kind kinds[MAX_KINDS];
};

/* The port needs a rate. Fails if it has no load, or more than its slotted inputs can carry. */
bool random_source_init(struct random_source *source, const struct port_config *port, uint64_t seed,
                        struct error *error);

/* Expected packets a second, over all classes and colours. */
double port_packet_rate(const struct port_config *port);

/* The set of classes that have a load, or flows that always have data. */
uint32_t port_busy_classes(const struct port_config *port);

static inline bool port_has_traffic(const struct port_config *port)
{
    return port_busy_classes(port) != 0;
}

/* The loads as a fraction of the port's rate. */
double port_total_load(const struct port_config *port);

/* The mean wire time of the expected packets. It is also the slot of slotted arrivals. */
double port_slot_seconds(const struct port_config *port);

/* Fails if slotted inputs cannot carry the port's load. */
bool port_check_traffic(const struct port_config *port, struct error *error);
