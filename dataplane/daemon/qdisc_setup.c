#include "dataplane/daemon/qdisc_setup.h"

#include <math.h>
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/subscribers.h"
#include "dataplane/daemon/filter_setup.h"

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
                                                 const struct live_classifier *old,
                                                 struct error *error)
{
    struct live_classifier *classifier = must_allocate(1, sizeof(*classifier));
    classifier_init(&classifier->headers, port_matches(port));
    classifier->generation = old ? old->generation + 1 : 0;
    /* Secret, so that no sender can aim at another's flow; kept, so that flows outlast a change. */
    classifier->headers.salt =
        old ? old->headers.salt : (uint64_t)arc4random() << 32 | arc4random();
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
static double class_room(const struct port_config *port, const struct class_config *class)
{
    const double frame = port_full_frame(port), limit = (double)class->limit.value;
    double room = min32(port->buffer, class->threshold ? class->threshold : UINT32_MAX);
    if (class->meter.cir.unit != RATE_NONE)
        room = fmin(room, class->meter.cbs / frame);
    if (class->limit.unit == LIMIT_PACKETS || class->limit.unit == LIMIT_BYTES)
        room = fmin(room, class->limit.unit == LIMIT_BYTES ? limit / frame : limit);
    if (class->limit.unit == LIMIT_NS && port->rate.unit != RATE_NONE)
        room = fmin(room, limit / 1e9 / port_wire_seconds(port, port_full_frame(port)));
    return fmax(room, 1);
}

static bool keeps_engine(const struct qdisc *qdisc, const struct predecessor *old)
{
    for (uint32_t c = 0; c < old->qdisc->rules.class_count; c++)
        if (old->heirs[c] != c)
            return false;
    /* A difference in padding would cost only a needless move. */
    return memcmp((const char *)&qdisc->rules, (const char *)&old->qdisc->rules,
                  sizeof(qdisc->rules)) == 0;
}

static bool add_engine(struct qdisc *qdisc, const struct predecessor *old, struct error *error)
{
    if (old && keeps_engine(qdisc, old)) {
        qdisc->engine = old->qdisc->engine;
        return true;
    }
    /* Until the change the old buffer may still fill, but one that is over its size only drains. */
    qdisc->engine =
        engine_create(&qdisc->rules, old ? max32(old->qdisc->rules.buffer, old->occupancy) : 0);
    if (!qdisc->engine)
        return fail(error, "no memory for a buffer of %u packets", qdisc->rules.buffer);
    engine_prefault(qdisc->engine);
    if (qdisc->rules.node_count && old && old->qdisc->rules.node_count) {
        uint32_t *heirs AUTO_FREE = subscribers_map(old->qdisc->subscribers, qdisc->subscribers);
        engine_name_heirs(qdisc->engine, old->qdisc->engine, heirs);
    }
    return true;
}

static bool add_policers(struct qdisc *qdisc, const struct port_config *port,
                         const struct qdisc *old, struct error *error)
{
    const struct subscribers *subscribers = port->subscribers;
    if (!subscribers || port->subscriber_mode != SUBSCRIBERS_POLICE)
        return true;
    qdisc->policers = subscriber_meters_create(subscribers->tree, subscribers->count, &qdisc->rules,
                                               (uint64_t)llround(port->subscriber_burst_s * 1e9));
    if (old && old->policers)
        qdisc->origins = subscribers_map(subscribers, old->subscribers);
    return qdisc->policers || fail(error, "no memory for the subscribers' meters");
}

struct qdisc *qdisc_create(const struct port_config *port, uint64_t link_bps,
                           const struct predecessor *old, struct error *error)
{
    struct qdisc *qdisc = must_allocate(1, sizeof(*qdisc));
    port_engine_rules(port, &qdisc->rules);
    qdisc->rules.rate = qdisc_rate(port, link_bps);
    qdisc->subscribers = port->subscribers;
    for (uint32_t c = 0; c < port->class_count; c++)
        qdisc->packet_shares[c] = (float)(1 / class_room(port, &port->classes[c]));
    port_rewrite_rules(port, &qdisc->rewrite);
    meters_init(&qdisc->meters, port_meters(port));
    const struct qdisc *before = old ? old->qdisc : NULL;
    if (add_engine(qdisc, old, error) && add_policers(qdisc, port, before, error))
        qdisc->classifier = classifier_create(port, before ? before->classifier : NULL, error);
    if (qdisc->classifier)
        return qdisc;
    qdisc_destroy(qdisc, before);
    return NULL;
}

void qdisc_destroy(struct qdisc *qdisc, const struct qdisc *survivor)
{
    if (!qdisc)
        return;
    if (qdisc->engine && !(survivor && survivor->engine == qdisc->engine))
        engine_destroy(qdisc->engine);
    classifier_destroy(qdisc->classifier);
    if (qdisc->policers)
        subscriber_meters_destroy(qdisc->policers);
    free(qdisc->origins);
    free(qdisc);
}
