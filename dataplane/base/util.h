/* Small things that C leaves out. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define NS_PER_SECOND UINT64_C(1000000000)

/* `char *text AUTO_FREE = ...` frees the block when the variable leaves its scope. */
#define AUTO_FREE __attribute__((cleanup(free_pointee)))
void free_pointee(void *pointer);

/* These end the program when memory runs out; sizes that a user chooses need plain calloc. */
void *must_allocate(size_t count, size_t size) __attribute__((returns_nonnull));
void *must_resize(void *block, size_t bytes) __attribute__((returns_nonnull));
char *must_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

uint64_t monotonic_ns(void);

/* Visits the position of each bit that is set in a 32-bit set, lowest first. */
#define FOR_EACH_BIT(bit, set)                                           \
    for (uint32_t bit##_left = (set), (bit) = 0;                         \
         bit##_left && ((bit) = (uint32_t)__builtin_ctz(bit##_left), 1); \
         bit##_left &= bit##_left - 1)

static inline uint32_t min32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t max32(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

static inline uint64_t min64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}
