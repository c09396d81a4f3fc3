#include "dataplane/protocol/subscriber_report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/protocol/accounts.h"
#include "dataplane/protocol/json_text.h"

enum order { BY_RATE, BY_DROPS, BY_WAIT, BY_HELD, BY_FILE, ORDERS };
static const char *const order_names[ORDERS] = {"rate", "drops", "wait", "held", "file"};

struct query {
    const char *name;    /* NULL for the whole port */
    uint32_t node, leaf; /* of that name */
    json_int_t top, offset;
    enum order order;
    int with_leaves;
    double since_s; /* negative if not given */
};

struct view {
    const struct port_config *port;
    const struct subscribers *subscribers;
    const struct subscriber_sample *now, *before; /* `before` may be NULL */
};

static bool read_query(const json_t *json, const struct subscribers *subscribers,
                       struct query *query, struct error *error)
{
    *query = (struct query){
        .node = NO_NODE, .leaf = NO_NODE, .top = 10, .with_leaves = true, .since_s = -1};
    const char *by = order_names[BY_RATE];
    json_error_t why;
    if (json &&
        json_unpack_ex((json_t *)json, &why, 0, "{s?s s?I s?I s?s s?b s?F}", "name", &query->name,
                       "top", &query->top, "offset", &query->offset, "by", &by, "subscribers",
                       &query->with_leaves, "since_s", &query->since_s) != 0)
        return fail(error, "a member of the request has the wrong type: %s", why.text);
    if (query->top < 0 || query->top > MAX_REPORTED || query->offset < 0)
        return fail(error, "give a \"top\" of 0 to %d, and an \"offset\" of 0 or more",
                    MAX_REPORTED);
    while (query->order < ORDERS && strcasecmp(by, order_names[query->order]) != 0)
        query->order++;
    if (query->order == ORDERS)
        return fail(error, "cannot order by '%.40s'; use rate, drops, wait, held or file", by);
    if (!query->name)
        return true;
    query->node = subscribers_find_node(subscribers, query->name);
    query->leaf = subscribers_find_leaf(subscribers, query->name);
    return query->node != NO_NODE || query->leaf != NO_NODE ||
           fail(error, "there is no subscriber or node called '%.255s'", query->name);
}

/* Over the interval, if there is one, and else since the start. */
static struct subscriber_stats period_of(const struct view *view, uint32_t index)
{
    return view->before
               ? subscriber_stats_since(&view->now->counts[index], &view->before->counts[index])
               : view->now->counts[index];
}

static uint64_t period_ns(const struct view *view)
{
    return view->now->time_ns - (view->before ? view->before->time_ns : 0);
}

static bool polices(const struct view *view)
{
    return view->port->subscriber_mode == SUBSCRIBERS_POLICE;
}

static void set_real(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, json_finite(value));
}

static json_t *figures_json(const struct view *view, const struct subscriber_stats *counts,
                            uint64_t ns)
{
    const double sent = (double)counts->sent, dropped = (double)counts->dropped;
    json_t *out = json_object();
    json_set_count(out, "sent", counts->sent);
    json_set_count(out, "sent_bytes", counts->sent_bytes);
    json_set_count(out, "dropped", counts->dropped);
    json_set_count(out, "dropped_bytes", counts->dropped_bytes);
    json_set_count(out, polices(view) ? "excess" : "marked", counts->marked);
    set_real(out, "rate_bps",
             ((double)counts->sent_bytes + sent * view->port->overhead) * 8e9 / (double)ns);
    set_real(out, "loss", dropped / (sent + dropped));
    if (polices(view))
        return out;
    json_set_count(out, "queued", counts->queued);
    set_real(out, "wait_total_s", counts->wait_ns / 1e9);
    set_real(out, "busy_s", (double)counts->busy_ns / 1e9);
    set_real(out, "held_s", (double)counts->held_ns / 1e9);
    set_real(out, "capped_s", (double)counts->capped_ns / 1e9);
    set_real(out, "wait_s", counts->wait_ns / sent / 1e9);
    set_real(out, "held", (double)counts->held_ns / (double)counts->busy_ns);
    set_real(out, "capped", (double)counts->capped_ns / (double)ns);
    return out;
}

static json_t *row_json(const struct view *view, uint32_t index)
{
    const struct tree_node *node = &view->subscribers->tree[index];
    json_t *out =
        json_pack("{ss ss? sI so}", "name", subscriber_name(view->subscribers, index), "parent",
                  node->parent == NO_NODE ? NULL : subscriber_name(view->subscribers, node->parent),
                  "min_bps", (json_int_t)node->min_bps, "max_bps",
                  node->max_bps ? json_integer((json_int_t)node->max_bps) : json_null());
    json_object_update_new(out, figures_json(view, &view->now->counts[index], view->now->time_ns));
    if (view->before) {
        const struct subscriber_stats recent = period_of(view, index);
        json_object_set_new(out, "recent", figures_json(view, &recent, period_ns(view)));
    }
    return out;
}

struct ranked {
    double period, total; /* the second breaks ties, as when all is quiet just now */
    uint32_t index;
};

static double score(const struct subscriber_stats *counts, enum order order)
{
    switch (order) {
    case BY_RATE:
        return (double)counts->sent_bytes;
    case BY_DROPS:
        return (double)counts->dropped;
    case BY_WAIT:
        return counts->sent ? counts->wait_ns / (double)counts->sent : 0;
    case BY_HELD:
        return (double)counts->held_ns;
    default:
        return 0;
    }
}

static int greatest_first(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    if (a->period != b->period)
        return a->period > b->period ? -1 : 1;
    if (a->total != b->total)
        return a->total > b->total ? -1 : 1;
    return a->index < b->index ? -1 : 1;
}

static bool is_below(const struct subscribers *subscribers, uint32_t index, uint32_t node)
{
    do
        index = subscribers->tree[index].parent;
    while (index != node && index != NO_NODE);
    return index == node;
}

/* Of the nodes, or else of the leaves that have seen a packet. Returns how many there are. */
static uint32_t append_ranked(json_t *rows, const struct view *view, const struct query *query,
                              bool leaves)
{
    const struct subscribers *subscribers = view->subscribers;
    const uint32_t first = leaves ? subscribers->first_leaf : 0;
    const uint32_t end = leaves ? subscribers->count : subscribers->first_leaf;
    struct ranked *ranked AUTO_FREE = must_allocate(end - first, sizeof *ranked);
    uint32_t count = 0;
    for (uint32_t i = first; i < end; i++) {
        const struct subscriber_stats *total = &view->now->counts[i], period = period_of(view, i);
        if ((!leaves || total->sent || total->dropped || total->queued) &&
            is_below(subscribers, i, query->node))
            ranked[count++] =
                (struct ranked){score(&period, query->order), score(total, query->order), i};
    }
    qsort(ranked, count, sizeof *ranked, greatest_first);
    for (json_int_t i = query->offset; i < count && i - query->offset < query->top; i++)
        json_array_append_new(rows, row_json(view, ranked[i].index));
    return count;
}

/*
 * What holds subscribers back most: a node, for as long as it was at its cap while one below it was
 * held; or the port, for as long as one was held beyond all the time at the caps above it.
 */
static json_t *bottleneck_json(const struct view *view, const struct query *query)
{
    const struct subscribers *subscribers = view->subscribers;
    struct blame {
        double held_ns, busy_ns;
    } *blames AUTO_FREE = must_allocate(subscribers->first_leaf + 1, sizeof *blames);
    struct blame *const of_port = &blames[subscribers->first_leaf], *worst = of_port;
    for (uint32_t leaf = subscribers->first_leaf; leaf < subscribers->count; leaf++) {
        const bool asked_for = query->node == NO_NODE && query->name
                                   ? leaf == query->leaf
                                   : is_below(subscribers, leaf, query->node);
        const struct subscriber_stats counts = period_of(view, leaf);
        /* A subscriber without a plan cannot be below it. */
        if (!asked_for || !subscribers->tree[leaf].max_bps)
            continue;
        double held = (double)counts.held_ns;
        for (uint32_t node = subscribers->tree[leaf].parent; node != NO_NODE;
             node = subscribers->tree[node].parent) {
            const double part = fmin(held, (double)period_of(view, node).capped_ns);
            blames[node].held_ns += part;
            blames[node].busy_ns += (double)counts.busy_ns;
            held -= part;
        }
        of_port->held_ns += held;
        of_port->busy_ns += (double)counts.busy_ns;
    }
    for (struct blame *each = blames; each < of_port; each++)
        worst = each->held_ns > worst->held_ns ? each : worst;
    if (worst->held_ns == 0)
        return json_null();
    return json_pack("{ss? sf so}", "node",
                     worst == of_port ? NULL : subscriber_name(subscribers, worst - blames),
                     "held_s", worst->held_ns / 1e9, "held",
                     json_finite(worst->held_ns / worst->busy_ns));
}

static json_t *report_json(const struct view *view, const struct query *query)
{
    const struct subscribers *subscribers = view->subscribers;
    json_t *nodes = json_array(), *leaves = json_array();
    json_t *out = json_pack("{ss ss sf si si so so}", "name", view->port->name, "mode",
                            polices(view) ? "police" : "shape", "time_s",
                            (double)view->now->time_ns / 1e9, "subscriber_count",
                            (int)(subscribers->count - subscribers->first_leaf), "node_count",
                            (int)subscribers->first_leaf, "nodes", nodes, "subscribers", leaves);
    const bool one_leaf = query->name && query->node == NO_NODE;
    for (uint32_t node = one_leaf ? subscribers->tree[query->leaf].parent : query->node;
         node != NO_NODE; node = subscribers->tree[node].parent)
        json_array_insert_new(nodes, 0, row_json(view, node));
    if (one_leaf)
        json_array_append_new(leaves, row_json(view, query->leaf));
    else
        append_ranked(nodes, view, query, false);
    if (!one_leaf && query->with_leaves)
        json_set_count(out, "active", append_ranked(leaves, view, query, true));
    if (polices(view))
        return out;
    json_object_set_new(
        out, "bottleneck",
        bottleneck_json(
            &(struct view){.port = view->port, .subscribers = subscribers, .now = view->now},
            query));
    if (view->before)
        json_object_set_new(out, "recent_bottleneck", bottleneck_json(view, query));
    return out;
}

/* The node to upgrade is often a slow one, and so not among the busiest. */
static void append_bottleneck(json_t *report, const struct view *view)
{
    const char *name = json_string_value(json_at(report, "bottleneck.node"));
    json_t *nodes = json_at(report, "nodes");
    if (name && !json_named(nodes, name))
        json_array_append_new(nodes,
                              row_json(view, subscribers_find_node(view->subscribers, name)));
}

json_t *subscriber_report(const struct port_config *port, struct subscriber_history *history,
                          struct subscriber_sample *sample, const json_t *json, struct error *error)
{
    struct view view = {port, port->subscribers, sample, NULL};
    struct query query;
    if (!read_query(json, port->subscribers, &query, error)) {
        free(sample);
        return NULL;
    }
    subscriber_sample_sum(sample, port->subscribers, history);
    const bool watches = history && query.since_s >= 0;
    if (watches && query.since_s > 0) {
        /* Other watchers may have pushed the asker's own sample out; then the older is nearest. */
        const struct subscriber_sample *newer = history->earlier[0], *older = history->earlier[1];
        view.before = older && (double)newer->time_ns > query.since_s * 1e9 + 1e3 ? older : newer;
    }
    json_t *out = report_json(&view, &query);
    /* A query gets just the page that it asks for. */
    if (!json)
        append_bottleneck(out, &view);
    if (view.before)
        set_real(out, "interval_s", (double)period_ns(&view) / 1e9);
    if (watches) {
        free(history->earlier[1]);
        history->earlier[1] = history->earlier[0];
        history->earlier[0] = sample;
    } else {
        free(sample);
    }
    return out;
}

json_t *subscriber_report_of_run(const struct port_config *port, const struct engine *engine,
                                 const struct subscriber_meters *meters, uint64_t now, uint32_t top)
{
    struct subscriber_sample *sample = subscriber_sample_create(port->subscribers);
    subscriber_sample_fill(sample, engine, meters, now, 0, port->subscribers->count);
    json_auto_t *query = json_pack("{si}", "top", (int)min32(top, MAX_REPORTED));
    struct error unused;
    return subscriber_report(port, NULL, sample, query, &unused);
}
