#include "dataplane/base/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/util.h"

enum { LONGEST = 64 };

static bool same(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours each cost one. */
static uint32_t edit_distance(const char *a, uint32_t a_length, const char *b, uint32_t b_length)
{
    uint32_t cost[LONGEST + 1][LONGEST + 1] = {{0}};
    for (uint32_t i = 0; i <= a_length; i++) {
        for (uint32_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = min32(min32(cost[i - 1][j], cost[i][j - 1]) + 1,
                               cost[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
                cost[i][j] = min32(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

void suggest(struct suggestion *suggestion, const char *candidate)
{
    const uint32_t typed = (uint32_t)strnlen(suggestion->typed, LONGEST);
    const uint32_t length = (uint32_t)strnlen(candidate, LONGEST);
    const uint32_t distance = edit_distance(suggestion->typed, typed, candidate, length);
    const uint32_t shared = min32(typed, length);
    const bool near = distance <= (length + 2) / 4 ||
                      (shared >= 3 && strncasecmp(suggestion->typed, candidate, shared) == 0);
    if (near && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

struct advice suggestion_advice(const struct suggestion *suggestion, const char *otherwise)
{
    struct advice advice;
    if (suggestion->best)
        snprintf(advice.text, sizeof advice.text, "did you mean '%s'?", suggestion->best);
    else
        snprintf(advice.text, sizeof advice.text, "%s", otherwise);
    return advice;
}
