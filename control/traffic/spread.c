#include "control/traffic/spread.h"

#include "dataplane/base/util.h"
#include "dataplane/config/subscribers.h"

uint32_t spread_count(const struct port_config *port)
{
    const struct subscribers *subscribers = port->subscribers;
    return subscribers ? max32(subscribers->count - subscribers->first_leaf - 1, 1) : 0;
}

uint32_t spread_subscriber(const struct port_config *port, double position)
{
    const struct subscribers *subscribers = port->subscribers;
    if (!subscribers)
        return 0;
    const uint32_t leaf = subscribers->first_leaf + (uint32_t)(position * spread_count(port));
    return min32(leaf + (leaf >= subscribers->fallback), subscribers->count - 1);
}

static uint32_t fill(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t most)
{
    struct spread_source *spread = (struct spread_source *)source;
    const uint32_t count = spread->inner->fill(spread->inner, until, arrivals, most);
    for (struct arrival *arrival = arrivals; arrival < arrivals + count; arrival++) {
        if (arrival->time > (uint64_t)(LONGEST_RUN_S * 1e9))
            return (uint32_t)(arrival - arrivals);
        const uint32_t leaf = spread_subscriber(spread->port, random_fraction(&spread->random));
        arrival->id = (struct packet_id){
            .flow = (uint64_t)leaf * MAX_CLASSES + mark_class(arrival->mark), .subscriber = leaf};
    }
    return count;
}

struct spread_source spread_source(struct source *inner, const struct port_config *port,
                                   uint64_t seed)
{
    return (struct spread_source){{.fill = fill}, inner, port, random_seeded(seed + (1ULL << 63))};
}
