/*
 * Circular lists within one block of at most 2 GiB. A link holds distances in place of pointers,
 * so it takes half the room, zeroed memory is an empty list, and memcpy copies a whole store.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A member of a list, or its head. */
struct link {
    int32_t next, previous;
};

#define OWNER_OF(link, type, member) ((type *)((char *)(link)-offsetof(type, member)))

/* Through integers, or the compiler would take the result to lie within the same object. */
static inline struct link *link_next(const struct link *link)
{
    return (struct link *)((uintptr_t)link + (uintptr_t)(intptr_t)link->next);
}

static inline struct link *link_previous(const struct link *link)
{
    return (struct link *)((uintptr_t)link + (uintptr_t)(intptr_t)link->previous);
}

/* True of an empty list's head, and of a member that is in no list. */
static inline bool link_is_alone(const struct link *link)
{
    return link->next == 0;
}

static inline void link_join(struct link *first, struct link *second)
{
    const int32_t distance = (int32_t)((uintptr_t)second - (uintptr_t)first);
    first->next = distance;
    second->previous = -distance;
}

static inline void list_append(struct link *list, struct link *member)
{
    link_join(link_previous(list), member);
    link_join(member, list);
}

/* Leaves the member's own link as it was. Does nothing to one that is in no list. */
static inline void list_bypass(struct link *member)
{
    const int32_t distance = member->next - member->previous;
    struct link *previous = link_previous(member), *next = link_next(member);
    previous->next = distance;
    next->previous = -distance;
}

static inline void list_remove(struct link *member)
{
    list_bypass(member);
    *member = (struct link){0};
}

static inline void list_move(struct link *list, struct link *member)
{
    list_bypass(member);
    list_append(list, member);
}

/* Moves all of `from`, in order, to the end of `list`. */
static inline void list_splice(struct link *list, struct link *from)
{
    if (link_is_alone(from))
        return;
    link_join(link_previous(list), link_next(from));
    link_join(link_previous(from), list);
    *from = (struct link){0};
}

/* Things sorted by the highest bit of their size: a largest one, to within 2, with no search. */
struct bins {
    uint64_t used; /* a set of bins, which may since have emptied */
    struct link lists[32];
};

/* Sizes are below 2^32. */
static inline uint32_t bin_of(uint64_t size)
{
    return 63 ^ (uint32_t)__builtin_clzll(size | 1);
}

/* The list that a thing of this size is about to join. */
static inline struct link *bin_for(struct bins *bins, uint64_t size)
{
    bins->used |= UINT64_C(1) << bin_of(size);
    return &bins->lists[bin_of(size)];
}

/* There must be one. */
static inline struct link *bins_largest(struct bins *bins)
{
    while (link_is_alone(&bins->lists[bin_of(bins->used)]))
        bins->used ^= UINT64_C(1) << bin_of(bins->used);
    return link_next(&bins->lists[bin_of(bins->used)]);
}
