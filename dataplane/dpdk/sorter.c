#include "dataplane/dpdk/sorter.h"

#include <stdlib.h>

#include "dataplane/base/util.h"

struct sorter *sorter_create(const struct port_config *port, uint16_t generation,
                             struct error *error)
{
    struct sorter *sorter = must_allocate(1, sizeof(*sorter));
    sorter->generation = generation;
    classifier_init(&sorter->classifier, port);
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct class_config *class = &port->classes[c];
        if (class->match[0] && !matcher_init(&sorter->matchers[c], class->match, error)) {
            error_prepend(error, "class %s: ", class->name);
            sorter_destroy(sorter);
            return NULL;
        }
    }
    return sorter;
}

void sorter_destroy(struct sorter *sorter)
{
    for (uint32_t c = 0; sorter && c < MAX_CLASSES; c++)
        matcher_free(&sorter->matchers[c]);
    free(sorter);
}

void sorter_match(const struct sorter *sorter, struct rte_mbuf *const mbufs[], uint32_t count,
                  uint16_t matched[])
{
    for (uint32_t i = 0; i < count; i++) {
        uint32_t left = sorter->classifier.filtered;
        while (left && !matcher_accepts(&sorter->matchers[__builtin_ctz(left)], mbufs[i]))
            left &= left - 1;
        matched[i] = (uint16_t)(left & -left);
    }
}
