/* A message for the user: "place: what is wrong; how to mend it". */
#pragma once

#include <stdbool.h>

struct error {
    char text[1024];
};

void error_format(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Puts the place in front of a message that a callee left. */
void error_prepend(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Both yield false, so that a failing function can end with `return fail(...)`. */
#define fail(error, ...) (error_format(error, __VA_ARGS__), false)
#define fail_within(error, ...) (error_prepend(error, __VA_ARGS__), false)
