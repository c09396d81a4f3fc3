/* Joins the rows of a subscriber file into the engine's tree. */
#include "dataplane/config/subscribers.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"
#include "dataplane/config/subscriber_rows.h"

enum { MOST_SUGGESTED = 5000, MOST_OF_A_WARNING = 10 };

static struct advice parent_advice(const struct subscriber_rows *rows, const char *name)
{
    struct suggestion suggestion = {.typed = name};
    /* Each comparison is slow, so a long file gets advice only from the rows that look like nodes.
     */
    for (uint32_t id = 0, tried = 0; id < rows->names.count && tried < MOST_SUGGESTED; id++) {
        if (rows->rows[id].line && !rows->rows[id].matches) {
            suggest(&suggestion, name_at(&rows->names, id));
            tried++;
        }
    }
    return suggestion_advice(&suggestion, "add one");
}

static void refuse_missing_parents(struct subscriber_rows *rows)
{
    for (uint32_t id = 0, missing = 0; id < rows->names.count; id++) {
        struct subscriber_row *row = &rows->rows[id];
        if (row->parent == NO_NAME || rows->rows[row->parent].line)
            continue;
        const char *name = name_at(&rows->names, row->parent);
        row_fault(rows, row->line, "the parent '%s' has no row; %s", name,
                  missing++ < MOST_OF_A_WARNING ? parent_advice(rows, name).text : "add one");
    }
}

/* Each row's level, from 1 at the top; the caller frees them. A loop is cut once it is told. */
static uint32_t *find_levels(struct subscriber_rows *rows)
{
    const uint32_t count = rows->names.count, CLIMBING = UINT32_MAX;
    uint32_t *levels = must_allocate(count, sizeof *levels);
    uint32_t *path AUTO_FREE = must_allocate(count, sizeof *path);
    for (uint32_t id = 0; id < count; id++) {
        uint32_t length = 0, at = id;
        for (; at != NO_NAME && !levels[at]; at = rows->rows[at].parent) {
            levels[at] = CLIMBING;
            path[length++] = at;
        }
        const bool loops = at != NO_NAME && levels[at] == CLIMBING;
        if (loops)
            row_fault(rows, rows->rows[at].line,
                      "a loop: by way of its parent '%s', '%s' is below itself; change a parent",
                      name_at(&rows->names, rows->rows[at].parent), name_at(&rows->names, at));
        for (uint32_t level = at == NO_NAME || loops ? 0 : levels[at]; length;) {
            at = path[--length];
            levels[at] = ++level;
            if (level == MAX_TREE_LEVELS + 1 && !loops)
                row_fault(rows, rows->rows[at].line,
                          "'%s' is below the limit of %d levels; move it up",
                          name_at(&rows->names, at), MAX_TREE_LEVELS);
        }
    }
    return levels;
}

static uint32_t *no_indices(uint32_t count)
{
    return memset(must_allocate(count, sizeof(uint32_t)), 0xff, count * sizeof(uint32_t));
}

static uint32_t append(struct subscribers *out, uint32_t id, struct tree_node node)
{
    if (!node.max_bps && node.parent != NO_NODE)
        node.max_bps = out->tree[node.parent].max_bps;
    out->tree[out->count] = node;
    out->name_ids[out->count] = id;
    return out->count++;
}

static struct tree_node node_of(const struct subscribers *out, const struct subscriber_row *row)
{
    return (struct tree_node){row->parent == NO_NAME ? NO_NODE : out->nodes[row->parent],
                              row->min_bps, row->max_bps};
}

static void grow_tree(struct subscribers *out, const struct subscriber_rows *rows,
                      const uint32_t levels[])
{
    const uint32_t count = rows->names.count;
    bool *is_node AUTO_FREE = must_allocate(count, sizeof *is_node);
    uint32_t most = count, deepest = 0;
    for (uint32_t id = 0; id < count; id++) {
        const uint32_t parent = rows->rows[id].parent;
        if (parent != NO_NAME && !is_node[parent]) {
            is_node[parent] = true;
            deepest = max32(deepest, levels[parent]);
            most++;
        }
    }
    out->tree = must_allocate(most, sizeof *out->tree);
    out->name_ids = must_allocate(most, sizeof *out->name_ids);
    out->nodes = no_indices(count);
    out->leaves = no_indices(count);
    for (uint32_t level = 1; level <= deepest; level++)
        for (uint32_t id = 0; id < count; id++)
            if (is_node[id] && levels[id] == level)
                out->nodes[id] = append(out, id, node_of(out, &rows->rows[id]));
    out->first_leaf = out->count;
    for (uint32_t id = 0; id < count; id++) {
        if (!is_node[id])
            out->leaves[id] = append(out, id, node_of(out, &rows->rows[id]));
        else if (rows->rows[id].matches)
            out->leaves[id] = append(out, id, (struct tree_node){.parent = out->nodes[id]});
    }
}

static uint64_t lower_cap(uint64_t a, uint64_t b)
{
    return !a || (b && b < a) ? b : a;
}

/* The children of a node have what its own cap, and every cap above it, lets through. */
static void fit_minima(struct subscribers *out, struct subscriber_rows *rows, uint64_t port_bps)
{
    struct family {
        uint64_t room;
        double wanted;
    } *families AUTO_FREE = must_allocate(out->first_leaf + 1, sizeof *families);
    struct family *of = families + 1, *port = families; /* so that NO_NODE, as -1, is the port */
    port->room = port_bps;
    for (uint32_t i = 0; i < out->count; i++) {
        const struct tree_node *node = &out->tree[i];
        struct family *family = &of[(int32_t)node->parent];
        family->wanted += (double)node->min_bps;
        if (i < out->first_leaf)
            of[i].room = lower_cap(node->max_bps, family->room);
    }
    for (uint32_t i = 0; i < out->count; i++) {
        struct tree_node *node = &out->tree[i];
        const struct family *family = &of[(int32_t)node->parent];
        if (family->room && family->wanted > (double)family->room)
            node->min_bps = (uint64_t)((long double)node->min_bps * family->room / family->wanted);
    }
    for (int32_t i = -1, told = 0; i < (int32_t)out->first_leaf; i++) {
        const double room = (double)of[i].room;
        if (room && of[i].wanted > room && told++ < MOST_OF_A_WARNING)
            row_warning(rows, i < 0 ? 1 : rows->rows[out->name_ids[i]].line,
                        "the minima under %s%s add up to %.6g Mbit/s, where %.6g fit, so each is "
                        "scaled to %.3g%%",
                        i < 0 ? "the port" : "node ",
                        i < 0 ? "" : name_at(&rows->names, out->name_ids[i]), of[i].wanted / 1e6,
                        room / 1e6, 100 * room / of[i].wanted);
    }
}

static void warn_of_unmatched(const struct subscribers *out, struct subscriber_rows *rows)
{
    uint32_t count = 0, first = 0;
    for (uint32_t i = out->first_leaf; i < out->count; i++)
        if (!rows->rows[out->name_ids[i]].matches && !count++)
            first = out->name_ids[i];
    const uint32_t total = names_find(&rows->names, "total");
    if (total != NO_NAME && out->nodes[total] == NO_NODE)
        row_warning(rows, rows->rows[total].line, "'total' is read as a subscriber; is it a sum?");
    if (count)
        row_warning(rows, rows->rows[first].line,
                    "'%s' has no address, VLAN or child, so no packet is its own (%u such row%s)",
                    name_at(&rows->names, first), count, count == 1 ? "" : "s");
}

static struct subscriber_keys keys_of(const struct subscribers *out, struct prefix_list *list)
{
    for (uint32_t i = 0; i < list->count; i++)
        list->prefixes[i].value = out->leaves[list->prefixes[i].value];
    return (struct subscriber_keys){list->prefixes, list->count};
}

/* Takes the names and the warnings out of `rows`. */
static struct subscribers *join(struct subscriber_rows *rows,
                                const struct subscriber_options *options)
{
    refuse_missing_parents(rows);
    const uint32_t fallback = subscriber_rows_id(rows, "default");
    rows->rows[fallback].matches = true;
    uint32_t *levels AUTO_FREE = find_levels(rows);
    if (rows->faults.count)
        return NULL;
    struct subscribers *out = must_allocate(1, sizeof *out);
    grow_tree(out, rows, levels);
    out->fallback = out->leaves[fallback];
    fit_minima(out, rows, options->port_bps);
    warn_of_unmatched(out, rows);
    out->prefix_count = rows->addresses.count;
    out->lookup = subscriber_lookup_create(
        keys_of(out, &rows->addresses), keys_of(out, &rows->vlans),
        options->direction == DIRECTION_UP ? SOURCE : DESTINATION, out->fallback);
    out->names = rows->names;
    out->warnings = rows->warnings;
    rows->names = (struct names){0};
    rows->warnings = (struct notes){0};
    return out;
}

struct subscribers *subscribers_parse(const char *text, const char *origin,
                                      const struct subscriber_options *options, struct error *error)
{
    struct subscriber_rows rows;
    struct subscribers *out =
        subscriber_rows_read(&rows, text, origin, options->direction) ? join(&rows, options) : NULL;
    if (!out)
        notes_as_error(&rows.faults, error);
    if (options->fault)
        notes_tell(&rows.faults, options->fault, options->context);
    subscriber_rows_free(&rows);
    return out;
}

void subscribers_free(struct subscribers *subscribers)
{
    if (!subscribers)
        return;
    subscriber_lookup_destroy(subscribers->lookup);
    notes_free(&subscribers->warnings);
    names_free(&subscribers->names);
    free(subscribers->tree);
    free(subscribers->name_ids);
    free(subscribers->nodes);
    free(subscribers->leaves);
    free(subscribers);
}

const char *subscriber_name(const struct subscribers *subscribers, uint32_t index)
{
    return name_at(&subscribers->names, subscribers->name_ids[index]);
}

uint32_t subscribers_find_leaf(const struct subscribers *subscribers, const char *name)
{
    const uint32_t id = names_find(&subscribers->names, name);
    return id == NO_NAME ? NO_NODE : subscribers->leaves[id];
}

uint32_t subscribers_find_node(const struct subscribers *subscribers, const char *name)
{
    const uint32_t id = names_find(&subscribers->names, name);
    return id == NO_NAME ? NO_NODE : subscribers->nodes[id];
}

uint32_t *subscribers_map(const struct subscribers *from, const struct subscribers *to)
{
    uint32_t *map = must_allocate(from->count, sizeof *map);
    for (uint32_t i = 0; i < from->count; i++)
        map[i] = (i < from->first_leaf ? subscribers_find_node
                                       : subscribers_find_leaf)(to, subscriber_name(from, i));
    return map;
}
