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
