/* A set of names that ignores letter case, and numbers them from 0 in the order of their coming. */
#pragma once

#include <stdint.h>

#define NO_NAME UINT32_MAX

/* Start with {0}. */
struct names {
    uint32_t count;
    char *text; /* the names, end to end */
    uint32_t text_bytes, text_capacity;
    uint32_t *offsets;
    uint32_t *slots; /* a hash table of numbers plus 1, at most half full */
    uint32_t slot_count;
};

uint32_t names_add(struct names *names, const char *name);
uint32_t names_find(const struct names *names, const char *name);
void names_free(struct names *names);

static inline char *name_at(const struct names *names, uint32_t id)
{
    return names->text + names->offsets[id];
}
