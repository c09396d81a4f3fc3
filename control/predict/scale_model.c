#include "control/predict/scale_model.h"

#include "dataplane/base/util.h"

/* Chance matters this near to an empty buffer, so that part keeps its size. */
enum { SMALL = 256 };

/* The room above the backlog keeps its size too. */
static uint32_t shrink(uint32_t value, uint32_t backlog, double factor)
{
    if (value <= SMALL || value == NO_THRESHOLD)
        return value;
    const uint32_t below = min32(value, backlog);
    return SMALL + (uint32_t)((below - SMALL) * factor) + (value - below);
}

struct scale_model scale_model_of(const struct port_config *port, struct settling settling,
                                  double packets)
{
    const uint32_t level = settling.level;
    struct scale_model model = {*port, level, 1, (uint64_t)fmin(settling.packets, packets)};
    if (level <= 2 * SMALL || settling.packets <= packets)
        return model;
    const double factor = fmax(packets / settling.packets, (double)SMALL / (level - SMALL));
    model.backlog = shrink(level, level, factor);
    model.growth = (double)level / model.backlog;
    model.port.buffer = shrink(port->buffer, level, factor);
    for (uint32_t c = 0; c < port->class_count; c++) {
        struct class_config *class = &model.port.classes[c];
        class->threshold = shrink(class->threshold, level, factor);
        class->reserve = max32(min32(class->reserve, SMALL / MAX_CLASSES - 1),
                               (uint32_t)(class->reserve / model.growth));
    }
    return model;
}

void scale_model_restore(const struct scale_model *model, struct simulation *run)
{
    if (model->growth == 1)
        return;
    const double backlog = model->backlog;
    run->prediction.has_occupancy = false;
    for (uint32_t c = 0; c < model->port.class_count; c++) {
        /* Only a class that stands in the backlog waits longer as that grows. */
        struct figure *wait = &run->prediction.classes[c].wait_s;
        struct figure *tail = &run->prediction.classes[c].wait_p99_s;
        const double waiting = run->stats.classes[c].wait_ns / NS_PER_SECOND / run->seconds;
        if (waiting > backlog / 20 || wait->value / port_slot_seconds(&model->port) > backlog / 4) {
            *wait = plain_figure(wait->value * model->growth, METHOD_APPROXIMATE);
            *tail = plain_figure(tail->value * model->growth, METHOD_APPROXIMATE);
        }
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            /* Losses that come of chance, and not of overload, only shrink with more room. */
            struct figure *loss = &run->prediction.classes[c].loss[colour];
            if (loss->value < 10 / backlog)
                *loss = bound_figure(loss->high, METHOD_APPROXIMATE);
            loss->method = METHOD_APPROXIMATE;
        }
    }
}
