#include "tools/weirgen/marking.h"
#include "dataplane/config/derived.h"

#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/packet/filter.h"
#include "tools/weirgen/clues.h"

enum { MAX_CHOICES = 80, PLAIN_VLAN = 1 };

/* Bounds the time spent on a class that nothing reaches. */
enum { MAX_TRIES = 400000 };

struct choices {
    uint32_t count;
    uint16_t values[MAX_CHOICES];
};

struct search {
    const struct port_config *port;
    const struct offline_classifier *offline;

    uint8_t lane;
    uint32_t tries;
    struct clues clues;
    struct choices dscp, pcp, vlan, exp;
    uint8_t frame[LONGEST_FRAME];
};

static void choose(struct choices *choices, uint32_t value)
{
    for (uint32_t i = 0; i < choices->count; i++)
        if (choices->values[i] == value)
            return;
    if (choices->count < MAX_CHOICES)
        choices->values[choices->count++] = (uint16_t)value;
}

/* The first value from `start` on, wrapping round, that no earlier class takes and `wanted` do. */
static void choose_free(struct choices *choices, const uint16_t classes_of[], uint32_t values,
                        uint32_t start, uint32_t class, uint32_t wanted)
{
    for (uint32_t i = 0; i < values; i++) {
        const uint32_t value = (start + i) % values;
        if (!(classes_of[value] & ((1U << class) - 1)) && (classes_of[value] & wanted) == wanted) {
            choose(choices, value);
            return;
        }
    }
}

/* Two values of a field can matter: one that selects the class, and one that keeps out of the way.
 */
static struct choices field_choices(const uint16_t classes_of[], uint32_t values, uint32_t start,
                                    uint32_t class)
{
    struct choices choices = {0};
    choose_free(&choices, classes_of, values, start, class, 1U << class);
    choose_free(&choices, classes_of, values, start, class, 0);
    return choices;
}

static void list_choices(struct search *search, uint32_t class)
{
    const struct class_table *table = &search->offline->classifier.table;
    const struct class_config *config = &search->port->classes[class];
    clues_gather(&search->clues, search->port, class);
    search->pcp = field_choices(table->by_pcp, NO_PCP, 0, class);
    search->exp = field_choices(table->by_exp, NO_EXP, 0, class);
    search->vlan = field_choices(table->by_vlan, NO_VLAN, PLAIN_VLAN, class);
    for (uint32_t n = 0; n < search->clues.number_count; n++)
        choose(&search->vlan, search->clues.numbers[n] % VLAN_IDS);

    /* Every DSCP, since it also sets the colour and filters may read it; the class's own first. */
    search->dscp.count = 0;
    for (uint32_t dscp = 0; dscp < NO_DSCP; dscp++)
        if ((config->match.dscp | config->match.excess_dscp) >> dscp & 1)
            choose(&search->dscp, dscp);
    for (uint32_t dscp = 0; dscp < NO_DSCP; dscp++)
        choose(&search->dscp, dscp);
}

/* At each of the class's sizes, since a filter may read the length. */
static bool reaches_lane(struct search *search, const struct frame_shape *shape)
{
    const struct size_mix *mix = &search->port->classes[mark_class(search->lane)].packet_size;
    const uint32_t shortest = shape_shortest(shape);
    search->tries++;
    for (uint32_t i = 0; i < mix->count; i++) {
        const uint32_t bytes = mix->sizes[i].bytes;
        const uint32_t length =
            bytes < shortest ? shortest : (bytes > LONGEST_FRAME ? LONGEST_FRAME : bytes);
        shape_write(shape, search->frame, length);
        if (offline_classify(search->offline, search->frame, length, length) != search->lane)
            return false;
    }
    return true;
}

static bool try_payloads(struct search *search, struct frame_shape *shape)
{
    shape->labelled = false;
    for (uint32_t d = 0; d < search->dscp.count && search->tries < MAX_TRIES; d++)
        for (uint32_t f = 0; f < search->clues.flow_count; f++) {
            shape->dscp = (uint8_t)search->dscp.values[d];
            shape->flow = search->clues.flows[f];
            if (reaches_lane(search, shape))
                return true;
        }
    shape->labelled = true;
    shape->dscp = 0;
    shape->flow = search->clues.flows[0];
    for (uint32_t e = 0; e < search->exp.count; e++) {
        shape->exp = (uint8_t)search->exp.values[e];
        if (reaches_lane(search, shape))
            return true;
    }
    return false;
}

/* Untagged IP if that will do, since every device carries it. */
static bool find_shape(struct search *search, struct frame_shape *shape)
{
    search->tries = 0;
    if (try_payloads(search, shape))
        return true;
    shape->tagged = true;
    shape->dei = mark_colour(search->lane) == EXCESS;
    for (uint32_t v = 0; v < search->vlan.count; v++)
        for (uint32_t p = 0; p < search->pcp.count; p++) {
            shape->vlan = search->vlan.values[v];
            shape->pcp = (uint8_t)search->pcp.values[p];
            if (try_payloads(search, shape))
                return true;
        }
    return false;
}

bool marking_find(struct marking *marking, const struct port_config *port, uint8_t ecn,
                  struct error *error)
{
    memset(marking, 0, sizeof *marking);
    if (!offline_classifier_init(&marking->classifier, port_matches(port), error))
        return false;
    struct search *search AUTO_FREE = must_allocate(1, sizeof *search);
    search->port = port;
    search->offline = &marking->classifier;
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        search->lane = lane;
        marking->shapes[lane].ecn = ecn;
        list_choices(search, mark_class(lane));
        if (find_shape(search, &marking->shapes[lane]))
            marking->reached |= 1U << lane;
    }
    return true;
}

void marking_free(struct marking *marking)
{
    offline_classifier_free(&marking->classifier);
}

bool marking_require(const struct marking *marking, const struct port_config *port, uint8_t lane,
                     struct error *error)
{
    if (marking->reached >> lane & 1)
        return true;
    const struct class_config *class = &port->classes[mark_class(lane)];
    const char *colour = colour_names[mark_colour(lane)];
    const bool needs_colour = mark_colour(lane) == EXCESS && marking->reached >> (lane - 1) & 1;
    return fail(error, "found no frame that the classifier takes as %s traffic of class %s; %s",
                colour, class->name,
                needs_colour ? "give the class an `excess-dscp` that no earlier class has"
                : *class->match.filter
                    ? "no frame made from its `match` passes, so give it a `dscp` too"
                    : "give it a `dscp`, `pcp`, `vlan`, `exp`, `destination` or `ports` that no "
                      "earlier class has");
}
