#include "dataplane/config/parts.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

struct part {
    atomic_uint holders;
    char *key;
    void *data;
    void (*destroy)(void *data);
};

struct held_part {
    struct part *part;
    struct held_part *next;
};

static struct part *find(const struct config *config, const char *key)
{
    for (const struct held_part *held = config ? config->parts : NULL; held; held = held->next)
        if (strcmp(held->part->key, key) == 0)
            return held->part;
    return NULL;
}

static const void *hold(struct config *config, struct part *part)
{
    struct held_part *held = must_allocate(1, sizeof *held);
    *held = (struct held_part){part, config->parts};
    config->parts = held;
    part->holders++;
    return part->data;
}

const void *part_find(const struct config *config, const char *key)
{
    const struct part *part = find(config, key);
    return part ? part->data : NULL;
}

const void *part_share(struct config *config, const struct config *previous, const char *key)
{
    const void *own = part_find(config, key);
    struct part *part = own ? NULL : find(previous, key);
    return part ? hold(config, part) : own;
}

const void *part_add(struct config *config, const char *key, void *data,
                     void (*destroy)(void *data))
{
    struct part *part = must_allocate(1, sizeof *part);
    *part = (struct part){0, must_format("%s", key), data, destroy};
    return hold(config, part);
}

void parts_release(struct config *config)
{
    while (config->parts) {
        struct held_part *held AUTO_FREE = config->parts;
        config->parts = held->next;
        if (--held->part->holders == 0) {
            held->part->destroy(held->part->data);
            free(held->part->key);
            free(held->part);
        }
    }
}
