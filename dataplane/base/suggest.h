/* Finds the word that a user probably meant. */
#pragma once

#include <stddef.h>

struct suggestion {
    const char *typed;
    const char *best; /* NULL until a candidate is near enough */
    size_t distance;
};

void suggest(struct suggestion *suggestion, const char *candidate);

struct advice {
    char text[160];
};

/* "did you mean X?", or else `otherwise`. */
struct advice suggestion_advice(const struct suggestion *suggestion, const char *otherwise);
