#include "dataplane/dpdk/stage.h"

#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

struct rate stage_rate(const struct port_config *port, uint64_t link_bps)
{
    if (port->rate.unit != RATE_NONE || link_bps == 0)
        return port->rate;
    return (struct rate){link_bps * 1000, RATE_BITS};
}

struct stage *stage_create(const struct port_config *port, uint64_t link_bps,
                           const struct stage *old, uint32_t occupancy, struct error *error)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    rules.rate = stage_rate(port, link_bps);

    struct stage *stage = must_allocate(1, sizeof(*stage));
    stage->rate = rules.rate;
    stage->buffer = port->buffer;
    meters_init(&stage->meters, port);
    /* Until the change the old buffer may still fill, but one that is over its size only drains. */
    stage->engine = engine_create(&rules, old ? RTE_MAX(old->buffer, occupancy) : 0);
    if (stage->engine) {
        engine_prefault(stage->engine);
        stage->sorter = sorter_create(port, old ? old->sorter->generation + 1 : 0, error);
    } else {
        error_format(error, "no memory for a buffer of %u packets", port->buffer);
    }
    if (stage->sorter)
        return stage;
    stage_destroy(stage);
    return NULL;
}

void stage_destroy(struct stage *stage)
{
    if (!stage)
        return;
    if (stage->engine)
        engine_destroy(stage->engine);
    sorter_destroy(stage->sorter);
    free(stage);
}
