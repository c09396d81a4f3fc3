/*
 * A port's subscriber file as understood (docs/subscribers.md), for one direction. It never
 * changes once read, so any thread may share it.
 */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/config/subscriber_names.h"
#include "dataplane/config/subscriber_notes.h"
#include "dataplane/packet/subscriber_lookup.h"

enum { MAX_SUBSCRIBER_ROWS = 500000, MAX_SUBSCRIBER_PREFIXES = 2000000, MAX_TREE_LEVELS = 32 };

struct subscriber_options {
    enum direction direction;
    uint64_t port_bps; /* what the top level's minima must fit; 0 if unknown */
    /* If not NULL, hears of each fault as "file:line: ...". `error` has room for only a few. */
    void (*fault)(void *context, const char *text);
    void *context;
};

/* Nodes come first, parents before their children, and then the leaves, which hold the packets. */
struct subscribers {
    uint32_t count, first_leaf;
    uint32_t fallback;      /* the leaf `default` */
    struct tree_node *tree; /* a `max_bps` is 0 only where nothing above has one */
    struct subscriber_lookup *lookup;
    uint32_t prefix_count;
    struct notes warnings;

    struct names names;
    uint32_t *name_ids;       /* by index */
    uint32_t *nodes, *leaves; /* by name id: an index, or NO_NODE */
};

/* NULL unless the whole file is valid. `origin` names it in messages. */
struct subscribers *subscribers_parse(const char *text, const char *origin,
                                      const struct subscriber_options *options,
                                      struct error *error);
void subscribers_free(struct subscribers *subscribers);

/* A node that has addresses of its own shares its name with a leaf below it. */
const char *subscriber_name(const struct subscribers *subscribers, uint32_t index);

/* Names ignore letter case. NO_NODE if there is none. */
uint32_t subscribers_find_leaf(const struct subscribers *subscribers, const char *name);
uint32_t subscribers_find_node(const struct subscribers *subscribers, const char *name);

/*
 * For each index of `from`, the leaf or node of the same name in `to`, or NO_NODE. A leaf maps
 * only to a leaf, and a node to a node. The caller frees it.
 */
uint32_t *subscribers_map(const struct subscribers *from, const struct subscribers *to);

/*
 * The file's text with one cell set, for the caller to free; the row and the column are added if
 * need be. With a NULL `column` the row is removed. NULL on failure. The new text is not checked.
 */
char *subscribers_edit(const char *text, const char *name, const char *column, const char *value,
                       struct error *error);
