/* A message for the user: "place: what is wrong; how to mend it". */
#pragma once

#include <stdbool.h>

/* How a piece of work ended. It is also the exit status. */
enum status { STATUS_DONE, STATUS_NO, STATUS_BAD_INPUT, STATUS_FAILED };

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

/* Prints "warning: ..." to standard error. */
void print_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));
