/* What every unit test needs. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "dataplane/base/util.h"
#include "dataplane/config/config.h"

/* cmocka has a fail() of its own. */
#undef fail
#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* Fails the test unless the text is a valid config. */
struct config *config_of(const char *format, ...)
    __attribute__((format(printf, 1, 2), returns_nonnull));

/* A seeded generator; `seed` is its whole state. */
uint64_t draw(uint64_t *seed);
uint32_t draw_below(uint64_t *seed, uint32_t limit);

#define assert_close(got, want, tolerance) check_close(got, want, tolerance, __FILE__, __LINE__)
#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)

/* `tolerance` is relative to `want`. */
void check_close(double got, double want, double tolerance, const char *file, int line);
void check_contains(const char *text, const char *part, const char *file, int line);

/* A new file with these bytes, removed when the program ends. The path is good until then. */
const char *scratch_file(const void *bytes, size_t size);
