/* Losses come in clusters, so a ratio's interval is judged from long batches, not from packets. */
#pragma once

#include "control/predict/predict.h"

enum { BATCHES = 20 };

struct batches {
    double parts[BATCHES], wholes[BATCHES];
};

/* Loss and wait, batch by batch. */
struct port_batches {
    struct batches losses[MAX_LANES], waits[MAX_CLASSES];
};

/* Adds what happened between two snapshots to one batch. */
void batches_add(struct port_batches *batches, uint32_t batch, const struct engine_stats *before,
                 const struct engine_stats *after, uint32_t class_count);

double batches_part(const struct batches *batches);
double batches_whole(const struct batches *batches);

/* The ratio of the sums with its 95% interval, labelled as fitted; NaN without a whole. */
struct figure batches_ratio(const struct batches *batches);

/* The same for a count out of a count, where the interval is at least the binomial one. */
struct figure batches_proportion(const struct batches *batches);
