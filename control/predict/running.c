/* Predicts for a port that no chain describes, by running it for long enough. */
#include "control/predict/predict.h"
#include "dataplane/config/derived.h"

enum { SEED = 20, TRIAL_PACKETS = 1500000, TRIAL_SECONDS = 15 };

/* Senders cycle in seconds, however fast the link, so a run with them is planned in time. */
static double most_packets(const struct port_config *port, const struct predict_options *options,
                           double rate)
{
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    /* Flows and subscribers cost the engine about twice the time. */
    const double budget = rules_need_ids(&rules) ? 5e6 : 8.5e6;
    /* Many small packets beside the senders must not make a slow link slow to predict. */
    const double patience = fmax(2.5e6, 100 / port_wire_seconds(port, port_full_frame(port)));
    double packets = options->quick ? 5e5 : budget;
    if (port_reacts(port))
        packets = fmin(options->quick ? fmin(fmax(40 * rate, 2e5), budget / 3)
                                      : fmin(fmax(300 * rate, 1e6), budget),
                       patience);
    return options->most_packets ? fmin(packets, (double)options->most_packets) : packets;
}

static bool is_precise(const struct port_config *port, const struct prediction *prediction)
{
    bool precise = !prediction->unsettled;
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const __auto_type class = &prediction->classes[mark_class(lane)];
        const struct figure *loss = &class->loss[mark_colour(lane)];
        const double target = port->classes[mark_class(lane)].max_loss[mark_colour(lane)];
        precise &= !(class->wait_s.high > 1.05 * class->wait_s.low + prediction->packet_s);
        /* A longer run would lower a bound, which matters if there is a target for it. */
        precise &=
            loss->is_bound ? !target || loss->high <= target : !(loss->high > 1.2 * loss->low);
    }
    return precise;
}

/* An interval would speak only of chance, and a buffer that is filling has yet to lose. */
static void make_rough(const struct port_config *port, struct simulation *run)
{
    struct prediction *prediction = &run->prediction;
    prediction->use = plain_figure(prediction->use.value, METHOD_APPROXIMATE);
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const __auto_type class = &prediction->classes[mark_class(lane)];
        struct figure *loss = &class->loss[mark_colour(lane)];
        class->wait_s = plain_figure(class->wait_s.value, METHOD_APPROXIMATE);
        class->wait_p99_s = plain_figure(class->wait_p99_s.value, METHOD_APPROXIMATE);
        if (!loss->is_bound || run->filling)
            *loss = plain_figure(loss->is_bound ? NAN : loss->value, METHOD_APPROXIMATE);
    }
}

bool predict_by_running(const struct port_config *port, const struct predict_options *options,
                        const struct given_traffic *given, struct prediction *prediction,
                        struct error *error)
{
    struct simulation *run AUTO_FREE = must_allocate(1, sizeof *run);
    const double rate = 1 / port_wire_seconds(port, port_full_frame(port)) +
                        (given ? given->packet_rate : port_packet_rate(port));
    const double most = most_packets(port, options, rate);
    /* A source that is given cannot start again. */
    const double trial =
        given ? most : fmax(TRIAL_PACKETS, port_reacts(port) ? TRIAL_SECONDS * rate : 0);
    struct simulation_plan plan = {.packets = (uint64_t)(2 * trial < most ? trial : most),
                                   .seed = SEED,
                                   .show_progress = !options->quick,
                                   .given = given,
                                   .subscribers = options->subscribers};
    plan.warm_up = plan.packets / 4;
    if (!simulate_port(port, &plan, run, error))
        return false;
    const double to_fill =
        run->filling && !given && !port_reacts(port) ? 1.5 * port->buffer / run->filling : 0;
    if (to_fill || (2 * trial < most && !is_precise(port, &run->prediction))) {
        plan.packets = (uint64_t)most;
        plan.warm_up = (uint64_t)fmin(most / 4 + to_fill, 4 * most);
        if (!simulate_port(port, &plan, run, error))
            return false;
    }
    if (run->prediction.unsettled)
        make_rough(port, run);
    *prediction = run->prediction;
    return true;
}
