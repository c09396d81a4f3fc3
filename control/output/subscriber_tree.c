#include <stdlib.h>

#include "control/output/subscribers.h"
#include "dataplane/base/util.h"
#include "dataplane/config/subscribers.h"
#include "dataplane/config/units.h"

/* A tree with more subscribers than this shows only its nodes. */
enum { MOST_LEAVES_SHOWN = 50 };

struct branch {
    uint32_t first_child, next_sibling;
    uint32_t leaves;
    double plans_bps, minima_bps; /* of the leaves below it; of its children */
};

struct tree_walk {
    const struct subscribers *subscribers;
    struct branch *branches; /* by index, and the port's behind them */
    json_t *rows;
};

static struct branch *branch_at(const struct tree_walk *walk, uint32_t index)
{
    return &walk->branches[index == NO_NODE ? walk->subscribers->count : index];
}

static void gather(const struct tree_walk *walk)
{
    const struct subscribers *subscribers = walk->subscribers;
    const bool with_leaves = subscribers->count - subscribers->first_leaf <= MOST_LEAVES_SHOWN;
    for (uint32_t i = 0; i <= subscribers->count; i++)
        walk->branches[i].first_child = NO_NODE;
    for (uint32_t i = subscribers->count; i--;) {
        const struct tree_node *node = &subscribers->tree[i];
        struct branch *own = &walk->branches[i], *parent = branch_at(walk, node->parent);
        const bool is_leaf = i >= subscribers->first_leaf;
        parent->leaves += is_leaf ? 1 : own->leaves;
        parent->plans_bps += is_leaf ? (double)node->max_bps : own->plans_bps;
        parent->minima_bps += (double)node->min_bps;
        if (!is_leaf || with_leaves) {
            own->next_sibling = parent->first_child;
            parent->first_child = i;
        }
    }
}

static json_t *rate_or_null(double bps)
{
    return bps ? json_real(bps) : json_null();
}

static json_t *branch_json(const struct branch *branch, double max_bps)
{
    return json_pack("{si sf sf so}", "subscribers", (int)branch->leaves, "plans_bps",
                     branch->plans_bps, "minima_bps", branch->minima_bps, "oversubscription",
                     json_finite(branch->plans_bps / max_bps));
}

static void append_children(const struct tree_walk *walk, uint32_t parent, uint32_t level)
{
    const struct subscribers *subscribers = walk->subscribers;
    for (uint32_t i = branch_at(walk, parent)->first_child; i != NO_NODE;
         i = walk->branches[i].next_sibling) {
        const struct tree_node *node = &subscribers->tree[i];
        json_t *row = json_pack(
            "{ss ss? si sf so}", "name", subscriber_name(subscribers, i), "parent",
            parent == NO_NODE ? NULL : subscriber_name(subscribers, parent), "level", (int)level,
            "min_bps", (double)node->min_bps, "max_bps", rate_or_null((double)node->max_bps));
        json_array_append_new(walk->rows, row);
        if (i < subscribers->first_leaf) {
            json_object_update_new(row, branch_json(&walk->branches[i], (double)node->max_bps));
            append_children(walk, i, level + 1);
        }
    }
}

json_t *subscriber_tree_json(const struct port_config *port)
{
    const struct subscribers *subscribers = port->subscribers;
    struct branch *branches AUTO_FREE = must_allocate(subscribers->count + 1, sizeof *branches);
    const struct tree_walk walk = {subscribers, branches, json_array()};
    gather(&walk);
    append_children(&walk, NO_NODE, 1);
    const double port_bps = port->rate.unit == RATE_BITS ? rate_per_second(port->rate) : 0;
    json_t *out = branch_json(branch_at(&walk, NO_NODE), port_bps);
    json_object_update_new(out, json_pack("{so si si so}", "max_bps", rate_or_null(port_bps),
                                          "nodes", (int)subscribers->first_leaf, "prefixes",
                                          (int)subscribers->prefix_count, "tree", walk.rows));
    return out;
}

static json_t *shown_row(const json_t *row, const char *name)
{
    json_t *shown = json_copy((json_t *)row);
    const double ratio = json_number_at(row, "oversubscription");
    json_object_set_new(shown, "name",
                        json_sprintf("%*s%s", 2 * (int)json_number_at(row, "level"), "", name));
    json_object_set_new(shown, "oversubscription",
                        ratio ? json_sprintf(ratio < 100 ? "%.3g:1" : "%.0f:1", ratio)
                              : json_null());
    if (!json_number_at(row, "min_bps"))
        json_object_del(shown, "min_bps");
    return shown;
}

void render_subscriber_tree(FILE *out, const json_t *tree)
{
    static const struct column columns[] = {
        {"tree", "name", FORMAT_TEXT},
        {"min", "min_bps", FORMAT_BIT_RATE},
        {"max", "max_bps", FORMAT_BIT_RATE},
        {"subscribers", "subscribers", FORMAT_COUNT},
        {"their plans", "plans_bps", FORMAT_BIT_RATE},
        {"oversubscription", "oversubscription", FORMAT_NUMBER},
    };
    json_auto_t *rows = json_pack("[o]", shown_row(tree, "(port)"));
    size_t i = 0;
    const json_t *row = NULL;
    json_array_foreach (json_at(tree, "tree"), i, row)
        json_array_append_new(rows, shown_row(row, json_text_at(row, "name")));
    render_text(out, "subscribers %.0f (with `default`), nodes %.0f, prefixes %.0f",
                json_number_at(tree, "subscribers"), json_number_at(tree, "nodes"),
                json_number_at(tree, "prefixes"));
    render_table(out, columns, COUNT_OF(columns), rows);
}
