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

/* Does nothing to a member that is in no list. */
static inline void list_remove(struct link *member)
{
    link_join(link_previous(member), link_next(member));
    *member = (struct link){0};
}

static inline void list_move(struct link *list, struct link *member)
{
    link_join(link_previous(member), link_next(member));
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
    uint32_t used; /* a set */
    struct link lists[32];
};

static inline uint32_t bin_of(uint64_t size)
{
    const uint32_t bin = 63 ^ (uint32_t)__builtin_clzll(size | 1);
    return bin < 31 ? bin : 31;
}

static inline void bins_add(struct bins *bins, uint32_t bin, struct link *member)
{
    list_append(&bins->lists[bin], member);
    bins->used |= 1U << bin;
}

static inline void bins_remove(struct bins *bins, uint32_t bin, struct link *member)
{
    list_remove(member);
    bins->used &= ~((uint32_t)link_is_alone(&bins->lists[bin]) << bin);
}

static inline struct link *bins_largest(const struct bins *bins)
{
    return link_next(&bins->lists[bin_of(bins->used)]);
}
