/* Predicts for a port that no chain describes, by running it for long enough. */
#include "control/predict/predict.h"
#include "dataplane/config/derived.h"

enum { SEED = 20 };

/* Senders cycle in seconds, however fast the link, so a run with them is planned in time. */
static uint64_t packets_to_run(const struct port_config *port,
                               const struct predict_options *options,
                               const struct given_traffic *given)
{
    const double rate = 1 / port_wire_seconds(port, port_full_frame(port)) +
                        (given ? given->packet_rate : port_packet_rate(port));
    double packets = options->quick ? 5e5 : 8e6;
    if (port_reacts(port))
        packets =
            options->quick ? fmin(fmax(40 * rate, 2e5), 4e6) : fmin(fmax(300 * rate, 1e6), 8.5e6);
    return (uint64_t)(options->most_packets ? fmin(packets, (double)options->most_packets)
                                            : packets);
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
    struct simulation_plan plan = {.packets = packets_to_run(port, options, given),
                                   .seed = SEED,
                                   .show_progress = !options->quick,
                                   .given = given,
                                   .subscribers = options->subscribers};
    plan.warm_up = plan.packets / 4;
    if (!simulate_port(port, &plan, run, error))
        return false;
    if (run->filling && !port_reacts(port) && !given) {
        plan.warm_up = (uint64_t)fmin(1.5 * port->buffer / run->filling + (double)plan.warm_up,
                                      4 * (double)plan.packets);
        if (!simulate_port(port, &plan, run, error))
            return false;
    }
    if (run->prediction.unsettled)
        make_rough(port, run);
    *prediction = run->prediction;
    return true;
}
