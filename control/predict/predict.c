#include "control/predict/methods.h"
#include "control/predict/rare/rare.h"
#include "control/traffic/random_source.h"
#include "dataplane/base/util.h"

enum { RARE_STEPS = 16000000 };

static void add_occupancy(const struct weir_queue *queue, struct prediction *prediction)
{
    struct weir_occupancy *occupancy;
    if (weir_occupancy_solve(queue, &occupancy) != WEIR_OK)
        return;
    prediction->has_occupancy = true;
    for (uint32_t bucket = 0; bucket < OCCUPANCY_BUCKETS; bucket++)
        prediction->found[bucket] = weir_occupancy_between(
            occupancy, occupancy_bucket_floor(bucket), occupancy_bucket_floor(bucket + 1) - 1);
    weir_occupancy_free(occupancy);
}

static void add_long_tails(const struct weir_queue *queue, struct prediction *prediction)
{
    double wait;
    for (uint32_t c = 0; c < queue->class_count; c++)
        if (weir_long_wait_quantile(queue, c, 0.99, &wait) == WEIR_OK)
            prediction->classes[c].wait_p99_s = plain_figure(wait, METHOD_APPROXIMATE);
}

static bool predict_best(const struct port_config *port, const struct predict_options *options,
                         struct prediction *prediction, struct error *error)
{
    struct weir_queue queue;
    struct weir_answer answer;
    port_queue(port, &queue);
    const unsigned flags =
        (options->quick ? WEIR_QUICK : 0) | (options->losses_only ? WEIR_SKIP_WAITS : 0);
    const enum weir_status status = weir_solve(&queue, flags, &answer);
    if (status != WEIR_OK)
        return fail(error, "port %s: %s; check its rate and loads", port->name,
                    weir_status_text(status));
    prediction_from_answer(port, &answer, prediction);
    if (!options->losses_only) {
        add_occupancy(&queue, prediction);
        add_long_tails(&queue, prediction);
    }
    return predict_by_simulation(port, &queue, &answer, options, prediction, error);
}

/* What is offered and not lost. */
static struct figure use_of(const struct port_config *port, const struct prediction *prediction)
{
    struct figure use = plain_figure(0, METHOD_EXACT);
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const double load = prediction->classes[mark_class(lane)].load[mark_colour(lane)];
        const struct figure *loss = &prediction->classes[mark_class(lane)].loss[mark_colour(lane)];
        if (load == 0)
            continue;
        use.value += load * (1 - (loss->is_bound ? 0 : loss->value));
        use.low += load * (1 - loss->high);
        use.high += load * (1 - loss->low);
        use.method = max32(use.method, loss->method);
    }
    return isnan(use.value) ? use
                            : (struct figure){fmin(use.value, 1), use.method, false,
                                              fmin(use.low, 1), fmin(use.high, 1)};
}

static bool predict_by_models(const struct port_config *port, const struct predict_options *options,
                              struct prediction *prediction, struct error *error)
{
    if (!port_check_traffic(port, error) ||
        !(options->published ? predict_published(port, prediction, error)
                             : predict_best(port, options, prediction, error)))
        return false;
    prediction->use = use_of(port, prediction);
    return true;
}

bool predict_port(const struct port_config *port, const struct predict_options *options,
                  struct prediction *prediction, struct error *error)
{
    const double scale = options->scale > 0 ? options->scale : 1;
    if (options->fit && options->published)
        return fail(error, "the published methods assume their own traffic; leave out --traffic "
                           "or --method published");
    if (options->fit)
        return predict_from_draws(port, options, prediction, error);

    struct port_config scaled = *port;
    port_scale_loads(&scaled, scale);
    port_drop_idle_keys(&scaled, port_busy_classes(&scaled));
    if (!port_fits_models(&scaled) && options->published)
        return fail(error,
                    "port %s: no published method covers weights, caps, limits, CoDel, subscribers "
                    "or TCP; leave out --method published",
                    port->name);
    /* Without traffic, no key matters. */
    const bool runs = !port_fits_models(&scaled) && port_has_traffic(port);
    if (!(runs ? predict_by_running(&scaled, options, NULL, prediction, error)
               : predict_by_models(&scaled, options, prediction, error)))
        return false;
    const struct rare_plan plan = {.steps =
                                       options->most_packets ? options->most_packets : RARE_STEPS};
    if (!options->quick && !options->skip_rare && !options->published)
        rare_refine(&scaled, rare_lanes(&scaled, prediction), &plan, prediction);
    return true;
}

bool fit_predict(const struct fit *fit, const struct port_config *port, double scale,
                 struct prediction *prediction, struct error *error)
{
    return predict_port(port, &(struct predict_options){.fit = fit, .scale = scale}, prediction,
                        error);
}

bool fit_predict_poisson(const struct fit *fit, const struct port_config *port,
                         const struct predict_options *options, struct prediction *prediction,
                         struct error *error)
{
    struct port_config poisson = *port;
    for (uint32_t c = 0; c < port->class_count; c++)
        poisson.classes[c].tcp = (struct tcp_config){0};
    return fit_as_poisson(fit, &poisson, error) &&
           predict_port(&poisson, options, prediction, error);
}
