#include "dataplane/packet/classifier.h"

#include <string.h>

static void add_class(uint16_t table[], const uint64_t set[], uint32_t values, uint32_t class)
{
    for (uint32_t value = 0; value < values; value++)
        table[value] |= (uint16_t)((set[value / 64] >> value % 64 & 1) << class);
}

void classifier_init(struct classifier *classifier, const struct port_config *port)
{
    memset(classifier, 0, sizeof *classifier);
    struct class_table *table = &classifier->table;
    table->last_class = 1;
    for (uint32_t class = 0; class < port->class_count; class++) {
        const struct class_config *config = &port->classes[class];
        add_class(table->by_dscp, &config->dscp, NO_DSCP, class);
        add_class(table->by_dscp, &config->excess_dscp, NO_DSCP, class);
        add_class(table->excess_by_dscp, &config->excess_dscp, NO_DSCP, class);
        add_class(table->by_pcp, &config->pcp, NO_PCP, class);
        add_class(table->by_exp, &config->exp, NO_EXP, class);
        add_class(table->by_vlan, config->vlan, NO_VLAN, class);
        table->last_class = (uint16_t)(1U << class);
        classifier->filtered |= (uint32_t)(config->match[0] != '\0') << class;
    }
}

void classify_burst(const struct classifier *classifier, const uint8_t *const frames[],
                    const uint32_t readable[], const uint16_t matched[], uint32_t count,
                    uint8_t marks[])
{
    for (uint32_t i = 0; i < count; i++) {
        const struct frame_fields fields =
            frame_parse(frames[i], frames[i] + readable[i], UINT32_MAX);
        marks[i] = frame_lane(&classifier->table, &fields, matched ? matched[i] : 0);
    }
}
