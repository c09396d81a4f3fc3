#include "control/fit/batches.h"

#include <math.h>

/* Student's t for 95% and BATCHES - 1 degrees of freedom. */
#define T_95 2.093

void batches_add(struct port_batches *batches, uint32_t batch, const struct engine_stats *before,
                 const struct engine_stats *after, uint32_t class_count)
{
    for (uint32_t i = 0; i < class_count; i++) {
        const struct class_stats *old = &before->classes[i], *new = &after->classes[i];
        batches->waits[i].parts[batch] += (new->wait_ns - old->wait_ns) / 1e9;
        batches->waits[i].wholes[batch] += (double)(class_waits(new) - class_waits(old));
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            struct batches *loss = &batches->losses[lane_of(i, colour)];
            const struct account *from = &old->colours[colour], *to = &new->colours[colour];
            loss->parts[batch] += (double)(account_drops(to) - account_drops(from));
            loss->wholes[batch] += (double)(to->offered - from->offered);
        }
    }
}

static double sum(const double values[BATCHES])
{
    double total = 0;
    for (uint32_t i = 0; i < BATCHES; i++)
        total += values[i];
    return total;
}

double batches_part(const struct batches *batches)
{
    return sum(batches->parts);
}

double batches_whole(const struct batches *batches)
{
    return sum(batches->wholes);
}

struct figure batches_ratio(const struct batches *batches)
{
    const double whole = batches_whole(batches);
    if (whole == 0)
        return (struct figure){NAN, METHOD_FITTED, false, NAN, NAN};
    const double ratio = batches_part(batches) / whole;
    double squares = 0;
    for (uint32_t i = 0; i < BATCHES; i++)
        squares += pow(batches->parts[i] - ratio * batches->wholes[i], 2);
    const double margin = T_95 * sqrt(squares * BATCHES / (BATCHES - 1)) / whole;
    return (struct figure){ratio, METHOD_FITTED, false, fmax(ratio - margin, 0), ratio + margin};
}

struct figure batches_proportion(const struct batches *batches)
{
    struct figure figure = batches_ratio(batches);
    const double whole = batches_whole(batches);
    if (whole == 0)
        return figure;
    /* Packets that were queued before the first batch may be pushed out during it. */
    figure.value = fmin(figure.value, 1);
    const double z = 1.96, part = figure.value * whole;
    const double centre = (part + z * z / 2) / (whole + z * z);
    const double margin = z * sqrt(part * (1 - figure.value) + z * z / 4) / (whole + z * z);
    figure.low = part ? fmax(fmin(figure.low, centre - margin), 0) : 0;
    figure.high = fmin(fmax(figure.high, centre + margin), 1);
    return figure;
}
