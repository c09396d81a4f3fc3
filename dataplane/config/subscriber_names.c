#include "dataplane/config/subscriber_names.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

/* The name's slot, or the empty one where it would go. The hash is FNV-1a, blind to case. */
static uint32_t *slot_of(const struct names *names, const char *name)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (const char *at = name; *at; at++)
        hash = (hash ^ (uint8_t)(*at | 0x20)) * UINT64_C(0x100000001b3);
    for (hash ^= hash >> 32;; hash++) {
        uint32_t *slot = &names->slots[hash & (names->slot_count - 1)];
        if (!*slot || strcasecmp(name_at(names, *slot - 1), name) == 0)
            return slot;
    }
}

static void grow(struct names *names)
{
    names->slot_count = max32(2 * names->slot_count, 64);
    names->offsets = must_resize(names->offsets, names->slot_count / 2 * sizeof *names->offsets);
    free(names->slots);
    names->slots = must_allocate(names->slot_count, sizeof *names->slots);
    for (uint32_t id = 0; id < names->count; id++)
        *slot_of(names, name_at(names, id)) = id + 1;
}

uint32_t names_add(struct names *names, const char *name)
{
    if (names->count == names->slot_count / 2)
        grow(names);
    uint32_t *slot = slot_of(names, name);
    if (*slot)
        return *slot - 1;
    const uint32_t bytes = (uint32_t)strlen(name) + 1;
    if (names->text_bytes + bytes > names->text_capacity) {
        names->text_capacity = 2 * (names->text_bytes + bytes);
        names->text = must_resize(names->text, names->text_capacity);
    }
    memcpy(names->text + names->text_bytes, name, bytes);
    names->offsets[names->count] = names->text_bytes;
    names->text_bytes += bytes;
    *slot = ++names->count;
    return *slot - 1;
}

uint32_t names_find(const struct names *names, const char *name)
{
    return names->count ? *slot_of(names, name) - 1 : NO_NAME;
}

void names_free(struct names *names)
{
    free(names->text);
    free(names->offsets);
    free(names->slots);
    *names = (struct names){0};
}
