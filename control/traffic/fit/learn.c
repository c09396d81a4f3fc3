/* How a fit's windows split, from the difference of two profiles. */
#include <math.h>
#include <string.h>

#include "control/traffic/fit/cascade.h"
#include "dataplane/base/util.h"

/* A class is coupled if it follows the rest by this much, and by so many standard errors. */
#define LEAST_COUPLING 0.15
#define COUPLING_ERRORS 2.5

/* Rows with their context, beyond which the peaks make better use of the file. */
enum { MOST_CONTEXT_ROWS = 1500 };

static struct habit habit_between(const double before[MOMENTS], const double after[MOMENTS])
{
    double sums[MOMENTS];
    for (uint32_t i = 0; i < MOMENTS; i++)
        sums[i] = after[i] - before[i];
    if (sums[SHUFFLED] < 1e-3)
        return (struct habit){.follows = 100};
    /* Where windows hardly lean, the slope is noise: a little weight on 1 settles it. */
    const double prior = 0.01 * sums[SHUFFLED];
    const double slope = fmin(fmax((sums[PRODUCT] + prior) / (sums[WHOLE_SQUARED] + prior), 0),
                              MOST_FOLLOWS / 100.0);
    const double early = fmin(fmax(sums[EARLY] / sums[APART], -1), 1);
    const double residual = -early * sums[EARLY] + sums[GROUP_SQUARED] - 2 * slope * sums[PRODUCT] +
                            slope * slope * sums[WHOLE_SQUARED];
    const double surplus = residual - sums[SHUFFLED];
    const double scatter =
        surplus / (surplus < 0 ? sums[SHUFFLED] : fmax(sums[APART] - sums[SHUFFLED], 1e-9));
    return (struct habit){(int16_t)lround(100 * slope), (int16_t)lround(100 * early),
                          (int16_t)lround(100 * fmin(fmax(scatter, -1), 1))};
}

static bool is_coupled(const double before[COUPLINGS], const double after[COUPLINGS])
{
    double sums[COUPLINGS];
    for (uint32_t i = 0; i < COUPLINGS; i++)
        sums[i] = after[i] - before[i];
    const double least = fmax(LEAST_COUPLING * sums[REST_SQUARED],
                              COUPLING_ERRORS * sqrt(fabs(sums[TOGETHER_SQUARED])));
    return fabs(sums[TOGETHER]) > least + 1e-6;
}

static void learn_couplings(struct fit *fit, uint32_t scale, const struct profile_scale *before,
                            const struct profile_scale *after)
{
    for (uint32_t class = 0; class < MAX_CLASSES; class ++) {
        const double *old = before->colour_couplings[class], *new = after->colour_couplings[class];
        const bool apart = new[REST_SQUARED] > old[REST_SQUARED] && !is_coupled(old, new);
        fit->colours_apart[scale] |= (uint32_t)apart << class;
        fit->coupled |= (uint32_t)is_coupled(before->couplings[class], after->couplings[class])
                        << scale;
    }
}

static const struct split_table *table_of(const struct profile *profile, uint32_t scale)
{
    return profile->roomy ? &profile->roomy[scale] : &profile->splits;
}

static bool is_needed(const struct fit *fit, struct split_key key)
{
    /* A class's own rows stay beside its colours', for a reader that knows only those. */
    return key.scale <= fit->outline_scale &&
           (key.leader < CLASS_ALONE) == (fit->coupled >> key.scale & 1) &&
           (key.leader < LANE_ALONE ||
            fit->colours_apart[key.scale] >> mark_class(key.leader - LANE_ALONE) & 1);
}

/* A row of fewer than `fewest` windows gives up its context. Returns whether it kept it. */
static bool take_row(struct fit *fit, const struct split_table *before, struct split_row row,
                     uint64_t fewest)
{
    const struct split_row *old = split_find(before, row.key);
    uint64_t windows = 0;
    for (uint32_t split = 0; split < SPLITS; split++) {
        const uint32_t count = row.counts[split] - (old ? old->counts[split] : 0);
        /* A snapshot counts its last window early, and may have put it in another row. */
        windows += row.counts[split] = count <= INT32_MAX ? count : 0;
    }
    row.key.context = windows < fewest ? ANY_CONTEXT : row.key.context;
    struct split_row *taken = windows ? split_make(&fit->splits, row.key) : NULL;
    for (uint32_t split = 0; taken && split < SPLITS; split++)
        taken->counts[split] = min32(taken->counts[split] + row.counts[split], INT32_MAX);
    return windows && row.key.context != ANY_CONTEXT;
}

static uint32_t take_rows(struct fit *fit, const struct profile *before,
                          const struct profile *after, uint64_t fewest)
{
    uint32_t with_context = 0;
    memset(&fit->splits, 0, offsetof(struct split_table, rows));
    for (uint32_t i = after->roomy ? SCALES : 1; i-- > 0;) {
        const struct split_table *table = table_of(after, i);
        for (const struct split_row *row = table->rows; row < table->rows + table->row_count; row++)
            if (is_needed(fit, row->key))
                with_context += take_row(fit, &before->splits, *row, fewest);
    }
    return with_context;
}

void fit_learn_splits(struct fit *fit, const struct profile *before, const struct profile *after)
{
    for (uint32_t scale = 1; scale <= fit->outline_scale; scale++) {
        fit->coupled |= (uint32_t)(table_of(after, scale)->row_count >= CROWDED_ROWS) << scale;
        learn_couplings(fit, scale, &before->scales[scale], &after->scales[scale]);
        for (uint32_t group = 0; group < GROUPS; group++)
            fit->habits[scale][group] = habit_between(before->scales[scale].moments[group],
                                                      after->scales[scale].moments[group]);
    }
    for (uint64_t fewest = 1; take_rows(fit, before, after, fewest) > MOST_CONTEXT_ROWS;)
        fewest += (fewest + 1) / 2;
}
