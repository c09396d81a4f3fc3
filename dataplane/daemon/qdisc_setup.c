#include "dataplane/daemon/qdisc_setup.h"

#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/daemon/filter_setup.h"

enum { FULL_FRAME = 1514 };

struct rate qdisc_rate(const struct port_config *port, uint64_t link_bps)
{
    if (port->rate.unit != RATE_NONE || link_bps == 0)
        return port->rate;
    return (struct rate){link_bps * 1000, RATE_BITS};
}

static void classifier_destroy(struct live_classifier *classifier)
{
    for (uint32_t c = 0; classifier && c < MAX_CLASSES; c++)
        live_filter_free(&classifier->filters[c]);
    free(classifier);
}

static struct live_classifier *classifier_create(const struct port_config *port,
                                                 uint16_t generation, struct error *error)
{
    struct live_classifier *classifier = must_allocate(1, sizeof(*classifier));
    classifier->generation = generation;
    classifier_init(&classifier->headers, port_matches(port));
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct class_config *class = &port->classes[c];
        if (class->match.filter[0] &&
            !live_filter_init(&classifier->filters[c], class->match.filter, error)) {
            error_prepend(error, "class %s: ", class->name);
            classifier_destroy(classifier);
            return NULL;
        }
    }
    return classifier;
}

/* The fewest full frames that, arriving together, can make the class lose one. */
static uint32_t class_room(const struct port_config *port, const struct class_config *class)
{
    uint32_t room = min32(port->buffer, class->threshold ? class->threshold : UINT32_MAX);
    if (class->meter.cir.unit != RATE_NONE)
        room = min32(room, class->meter.cbs / FULL_FRAME);
    return max32(room, 1);
}

struct qdisc *qdisc_create(const struct port_config *port, uint64_t link_bps,
                           const struct qdisc *old, uint32_t occupancy, struct error *error)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    rules.rate = qdisc_rate(port, link_bps);

    struct qdisc *qdisc = must_allocate(1, sizeof(*qdisc));
    qdisc->rate = rules.rate;
    qdisc->buffer = port->buffer;
    for (uint32_t c = 0; c < port->class_count; c++)
        qdisc->packet_shares[c] = 1 / (float)class_room(port, &port->classes[c]);
    meters_init(&qdisc->meters, port_meters(port));
    /* Until the change the old buffer may still fill, but one that is over its size only drains. */
    qdisc->engine = engine_create(&rules, old ? RTE_MAX(old->buffer, occupancy) : 0);
    if (qdisc->engine) {
        engine_prefault(qdisc->engine);
        qdisc->classifier =
            classifier_create(port, old ? old->classifier->generation + 1 : 0, error);
    } else {
        error_format(error, "no memory for a buffer of %u packets", port->buffer);
    }
    if (qdisc->classifier)
        return qdisc;
    qdisc_destroy(qdisc);
    return NULL;
}

void qdisc_destroy(struct qdisc *qdisc)
{
    if (!qdisc)
        return;
    if (qdisc->engine)
        engine_destroy(qdisc->engine);
    classifier_destroy(qdisc->classifier);
    free(qdisc);
}
