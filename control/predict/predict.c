#include "control/predict/methods.h"
#include "control/traffic/random_source.h"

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
    if (!options->losses_only)
        add_occupancy(&queue, prediction);
    return predict_by_simulation(port, &queue, &answer, options, prediction, error);
}

bool predict_port(const struct port_config *port, const struct predict_options *options,
                  struct prediction *prediction, struct error *error)
{
    const double scale = options->scale > 0 ? options->scale : 1;
    if (options->fit && options->published)
        return fail(error, "the published methods assume their own traffic; leave out --traffic "
                           "or --method published");
    if (options->fit)
        return fit_predict(options->fit, port, scale, prediction, error);

    struct port_config scaled = *port;
    port_scale_loads(&scaled, scale);
    if (!port_check_traffic(&scaled, error))
        return false;
    return options->published ? predict_published(&scaled, prediction, error)
                              : predict_best(&scaled, options, prediction, error);
}

bool fit_predict_poisson(const struct fit *fit, const struct port_config *port,
                         const struct predict_options *options, struct prediction *prediction,
                         struct error *error)
{
    struct port_config poisson = *port;
    return fit_as_poisson(fit, &poisson, error) &&
           predict_port(&poisson, options, prediction, error);
}
