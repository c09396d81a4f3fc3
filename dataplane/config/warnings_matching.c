/* Warnings about which frames reach which class. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/units.h"
#include "dataplane/config/warner.h"
#include "dataplane/packet/filter.h"

/* Sets of classes: those with a key that names a value, and those that are first for one. */
struct reach {
    uint32_t keyed, reached;
};

static void count_value(struct reach *reach, uint32_t classes)
{
    reach->keyed |= classes;
    reach->reached |= classes & -classes;
}

static void count_values(struct reach *reach, const uint16_t classes[], size_t count)
{
    for (size_t i = 0; i < count; i++)
        count_value(reach, classes[i]);
}

/* Finds a prefix that lies within one of an earlier class, but not one that several cover. */
static void count_prefixes(struct reach *reach, const struct prefix sorted[], size_t count)
{
    const struct prefix *widest[MAX_CLASSES] = {0};
    for (size_t i = 0; i < count; i++) {
        uint32_t classes = 0;
        for (uint32_t class = 0; class < MAX_CLASSES; class ++)
            classes |= (uint32_t)(widest[class] && prefix_holds(widest[class], &sorted[i]))
                       << class;
        if (!(classes & sorted[i].value))
            widest[__builtin_ctz(sorted[i].value)] = &sorted[i];
        count_value(reach, classes | sorted[i].value);
    }
}

static struct reach find_reach(const struct classifier *classifier)
{
    const struct class_table *table = &classifier->table;
    const struct endpoints *endpoints = classifier->endpoints;
    struct reach reach = {classifier->filtered, classifier->filtered | table->default_class};
    count_value(&reach, classifier->control);
    count_values(&reach, table->by_dscp, NO_DSCP);
    count_values(&reach, table->by_pcp, NO_PCP);
    count_values(&reach, table->by_exp, NO_EXP);
    count_values(&reach, table->by_vlan, NO_VLAN);
    for (enum end end = 0; endpoints && end < ENDS; end++)
        count_prefixes(&reach, endpoints->prefixes[end], endpoints->prefix_counts[end]);
    for (uint32_t i = 0; endpoints && endpoints->by_port && i < PORT_PROTOCOLS; i++)
        count_values(&reach, endpoints->by_port[i], COUNT_OF(endpoints->by_port[i]));
    return reach;
}

static void check_filter(const struct warner *warner, const char *filter)
{
    char *words AUTO_FREE = must_format("%s", filter);
    bool addresses = false, ports = false;
    for (char *rest = words, *word; (word = strsep(&rest, " \t()!&|"));) {
        if (!strcmp(word, "vlan") || !strcmp(word, "pppoes") || !strcmp(word, "mpls") ||
            !strcmp(word, "ether"))
            return;
        addresses |= !strcmp(word, "net") || !strcmp(word, "host");
        ports |= !strcmp(word, "port") || !strcmp(word, "portrange");
    }
    if (addresses || ports)
        say(warner, "match misses frames with a VLAN tag, PPPoE or MPLS; %s sees behind them",
            addresses ? "source or destination" : "the key ports");
}

/* The most that a class can send for long, in bits a second. */
static double ceiling(const struct port_config *port, const struct class_config *class)
{
    /* Without pir or ebs, a meter drops nothing. */
    const struct rate metered = class->meter.has_ebs ? class->meter.cir : class->meter.pir;
    const double bits = class->max_rate.unit == RATE_PACKETS ? 8.0 * port_full_frame(port) : 1;
    const double capped = class->max_rate.unit ? rate_per_second(class->max_rate) * bits : INFINITY;
    return fmin(capped, metered.unit ? rate_per_second(metered) : INFINITY);
}

/* An earlier class that, with those before it, can keep the port from ever serving this one. */
static const struct class_config *wire_rival(const struct port_config *port, uint32_t index)
{
    const struct class_config *class = &port->classes[index];
    if (port->scheduler == SCHEDULER_FIFO ||
        (port->scheduler == SCHEDULER_IMPATIENCE && class->impatience))
        return NULL;
    while (class->weight && index > 0 && port->classes[index - 1].weight)
        index--;
    double left = port->rate.unit == RATE_BITS ? rate_per_second(port->rate) : DBL_MAX;
    for (const struct class_config *rival = port->classes; rival < port->classes + index; rival++) {
        if (class->exempt && !rival->exempt && port->subscribers &&
            port->subscriber_mode == SUBSCRIBERS_SHAPE)
            continue;
        if (ceiling(port, rival) >= left)
            return rival;
        left -= ceiling(port, rival);
    }
    return NULL;
}

/* A class that can fill the buffer, and then pushes this one out of it. */
static const struct class_config *buffer_rival(const struct port_config *port, uint32_t index)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    const struct class_rules *own = &rules.classes[index];
    if (port->pushout == PUSHOUT_OFF || own->reserve || (own->exempt && rules.node_count))
        return NULL;
    for (uint32_t i = 0; i < port->class_count; i++)
        if (rules.classes[i].loss_rank < own->loss_rank &&
            rules.classes[i].limit.unit == LIMIT_NONE &&
            (isinf(ceiling(port, &port->classes[i])) || port->classes[i].max_rate.unit))
            return &port->classes[i];
    return NULL;
}

static void check_arp(const struct warner *warner, const struct port_config *port,
                      const struct offline_classifier *offline)
{
    static const uint8_t request[MIN_FRAME] = {0xff,
                                               0xff,
                                               0xff,
                                               0xff,
                                               0xff,
                                               0xff,
                                               2,
                                               0,
                                               0,
                                               0,
                                               0,
                                               1,
                                               TYPE_ARP >> 8,
                                               TYPE_ARP & 0xff,
                                               0,
                                               1,
                                               TYPE_IPV4 >> 8,
                                               TYPE_IPV4 & 0xff,
                                               6,
                                               4,
                                               0,
                                               1};
    const uint32_t index = mark_class(offline_classify(offline, request, MIN_FRAME, MIN_FRAME));
    const struct class_config *rival = wire_rival(port, index);
    if (rival || (rival = buffer_rival(port, index)))
        say(warner,
            "ARP falls in class %s, which an overload of class %s can starve, and then no class "
            "gets through; "
            "put a class first with control = on, a max-rate and a limit",
            port->classes[index].name, rival->name);
}

static void check_class(const struct warner *warner, const struct port_config *port, uint32_t index,
                        const struct classifier *classifier, struct reach reach)
{
    const struct class_config *class = &port->classes[index];
    const bool reached = reach.reached >> index & 1;
    if (!reached && reach.keyed >> index & 1)
        say(warner, "no frame can reach it, since earlier classes take all that it names; move it "
                    "up, or remove it");
    else if (!reached)
        say(warner, "no frame can reach it; give it dscp, destination, ports or another key to "
                    "match, or default = on to take what matches no class");
    for (uint32_t dscp = 0; dscp < NO_DSCP; dscp++) {
        const uint32_t classes = classifier->table.by_dscp[dscp];
        if (classes >> index & 1 && frame_first_class(classes) < index) {
            say(warner, "DSCP %u goes to an earlier class; name it in one class only", dscp);
            break;
        }
    }
    check_filter(warner, class->match.filter);
    if (class->match.control && index + 1 < port->class_count && isinf(ceiling(port, class)))
        say(warner, "anyone can send control frames, and so starve the later classes; give it a "
                    "max-rate and a limit");
}

void warn_of_matching(const struct warner *warner, const struct port_config *port)
{
    if (!port->class_count)
        return;
    struct offline_classifier *offline AUTO_FREE = must_allocate(1, sizeof *offline);
    struct error unused; /* the reader has compiled the filters before */
    if (offline_classifier_init(offline, port_matches(port), &unused)) {
        const struct reach reach = find_reach(&offline->classifier);
        /* With no device and no key to match, the classes are for models and text traces. */
        const bool takes_frames = port->device[0] || reach.keyed || port->endpoints;
        for (uint32_t i = 0; takes_frames && i < port->class_count; i++) {
            const struct warner of_class = warner_of_class(*warner, &port->classes[i]);
            check_class(&of_class, port, i, &offline->classifier, reach);
        }
        /* A rate in packets is a lab's or a model's, and no link's. */
        if (takes_frames && port->rate.unit != RATE_PACKETS)
            check_arp(warner, port, offline);
    }
    offline_classifier_free(offline);
}
