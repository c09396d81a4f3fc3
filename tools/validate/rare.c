#include "tools/validate/rare.h"

#include "control/predict/methods.h"
#include "control/predict/rare/rare.h"
#include "control/size/setting.h"

enum { LARGEST_BUFFER = 300, STEPS = 4000000, SIMULATED_DROPS = 500 };

/* The chains know none of these keys. */
static void add_class_key(struct port_config *port, struct random *random)
{
    struct class_config *class = &port->classes[random_under(random, port->class_count)];
    const uint32_t key = random_under(random, 8), packets = 6 + random_under(random, 12);
    if (port->traffic.service == SERVICE_EXPONENTIAL)
        return;
    if (key == 0)
        class->limit = (struct limit){packets, LIMIT_PACKETS};
    if (key == 1)
        class->limit = (struct limit){packets * 1000, LIMIT_BYTES};
    if (key == 2)
        class->max_rate = (struct rate){port->rate.milli / 10 * 8, RATE_BITS};
    if (key == 3) {
        class->queue = QUEUE_CODEL;
        class->target_s = packets * port_slot_seconds(port);
        class->interval_s = 4 * class->target_s;
    }
}

static const struct figure *loss_of(const struct prediction *prediction, uint32_t lane)
{
    return &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
}

static uint32_t lanes_between(const struct port_config *port, const struct prediction *prediction,
                              enum method method, double least, double most)
{
    uint32_t lanes = 0;
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const struct figure *loss = loss_of(prediction, lane);
        if (prediction->classes[mark_class(lane)].load[mark_colour(lane)] > 0 && !loss->is_bound &&
            loss->method == method && loss->value >= least && loss->value <= most)
            lanes |= 1U << lane;
    }
    return lanes;
}

bool split_beside_truth(struct port_config *port, uint64_t seed, uint64_t packets,
                        struct rare_pairs *pairs, struct error *error)
{
    struct random random = random_seeded(~seed);
    const double most_load = port->pushout == PUSHOUT_OFF ? 0.9 : 1.2;
    port_scale_loads(port,
                     (0.5 + (most_load - 0.5) * random_fraction(&random)) / port_total_load(port));
    add_class_key(port, &random);
    const double rare = pow(10, -6 - 5 * random_fraction(&random));
    const double visible = 8.0 * SIMULATED_DROPS / (double)packets;

    struct setting setting = setting_of(port);
    struct prediction truth, split;
    struct predict_options options = {.quick = true, .losses_only = true, .most_packets = 100000};
    uint32_t lanes = 0, least = 2;
    for (uint32_t c = 0; c < port->class_count; c++)
        least += port->classes[c].reserve;
    *pairs = (struct rare_pairs){0};
    for (setting.buffer = least; !lanes; setting.buffer += 1 + setting.buffer / 8) {
        if (setting.buffer > LARGEST_BUFFER)
            return true;
        setting_apply(&setting, port);
        if (!predict_port(port, &options, &truth, error))
            return false;
        if (lanes_between(port, &truth, METHOD_EXACT, 1e-12, rare))
            lanes = lanes_between(port, &truth, METHOD_EXACT, 1e-12, 1e-6);
        if (lanes || !lanes_between(port, &truth, METHOD_SIMULATED, 1e-300, visible))
            continue;
        struct simulation *run AUTO_FREE = must_allocate(1, sizeof *run);
        const struct simulation_plan plan = {
            .packets = packets, .warm_up = packets / 20, .seed = 1000 + seed};
        if (!simulate_port(port, &plan, run, error))
            return false;
        truth = run->prediction;
        if (!(lanes = lanes_between(port, &truth, METHOD_SIMULATED, visible / 100, 2 * visible)))
            return true;
    }

    split = truth;
    FOR_EACH_BIT (lane, lanes)
        split.classes[mark_class(lane)].loss[mark_colour(lane)] =
            bound_figure(1, METHOD_APPROXIMATE);
    rare_refine(port, lanes, &(struct rare_plan){.steps = STEPS, .seed = seed}, &split);
    FOR_EACH_BIT (lane, lanes) {
        pairs->pairs[pairs->count].estimate = *loss_of(&split, lane);
        pairs->pairs[pairs->count++].truth = *loss_of(&truth, lane);
    }
    return true;
}
