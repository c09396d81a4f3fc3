#include "control/traffic/fit/cascade.h"

#include <stdlib.h>

#include "dataplane/base/util.h"

void reserve_parts(struct parts *parts, size_t more)
{
    if (parts->count + more <= parts->capacity)
        return;
    parts->capacity = 2 * (parts->count + more);
    parts->items = must_resize(parts->items, parts->capacity * sizeof *parts->items);
}

struct fit *fit_create(void)
{
    struct fit *fit = must_allocate(1, sizeof *fit);
    fit->draws = must_allocate(1, sizeof *fit->draws);
    for (uint32_t i = 0; i < SCALES * GROUPS; i++)
        fit->habits[i / GROUPS][i % GROUPS].follows = 100;
    return fit;
}

void fit_free(struct fit *fit)
{
    if (!fit)
        return;
    for (uint32_t scale = 0; scale < SCALES; scale++)
        free(fit->peaks[scale].items);
    free(fit->draws->packets);
    free(fit->draws);
    free(fit);
}

void fit_free_pointee(struct fit **fit)
{
    fit_free(*fit);
}
