#include <inttypes.h>
#include <stdlib.h>

#include "control/cli/command.h"
#include "control/output/prediction.h"
#include "control/run/simulate.h"
#include "control/run/traffic.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/accounts.h"

enum { USUAL_PACKETS = 10000000 };
static const uint64_t MOST_PACKETS = UINT64_C(10000000000);

static json_t *simulate(const struct port_config *port, struct simulation_plan plan,
                        struct error *error)
{
    struct simulation *result AUTO_FREE = must_allocate(1, sizeof *result);
    plan.warm_up = simulation_warm_up(port, plan.packets);
    plan.subscribers = port->subscribers ? subscriber_sample_create(port->subscribers) : NULL;
    if (!simulate_port(port, &plan, result, error)) {
        free(plan.subscribers);
        return NULL;
    }
    if (transfers_overload(port))
        print_warning("port %s never settles, as its transfers overload it; lower their load",
                      port->name);
    else if (port_fits_models(port) ? result->filling > 0 || simulation_settling(port).packets >
                                                                 (double)plan.warm_up + 1
                                    : result->prediction.unsettled)
        print_warning("port %s may not have settled in so short a run; raise --packets, or use "
                      "weirctl predict",
                      port->name);

    json_t *out = accounts_json(port, &result->stats);
    prediction_label(out, &result->prediction);
    prediction_add_subscribers(out, port, plan.subscribers);
    json_object_set_new(out, "simulated_s", json_finite(result->seconds));
    json_object_set_new(out, "warm_up", json_integer((json_int_t)plan.warm_up));
    return out;
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    const struct port_config *ports[MAX_PORTS];
    uint32_t count = 0;
    struct simulation_plan plan = {.packets = USUAL_PACKETS, .seed = 1, .show_progress = true};
    if (!config || !option_ports(call, config, ports, &count, error) ||
        !option_count(call, "packets", 1, MOST_PACKETS, &plan.packets, error) ||
        !option_count(call, "seed", 0, INT64_MAX, &plan.seed, error))
        return STATUS_BAD_INPUT;

    json_auto_t *result = json_pack("{sI s[]}", "seed", (json_int_t)plan.seed, "ports");
    json_t *results = json_at(result, "ports"), *port = NULL;
    for (uint32_t i = 0; i < count; i++) {
        /* An idle port is left out, unless that leaves nothing to simulate. */
        if (!port_has_traffic(ports[i]) && (i + 1 < count || json_array_size(results)))
            continue;
        struct port_config busy = *ports[i];
        port_drop_idle_keys(&busy, port_busy_classes(&busy));
        if (!(port = simulate(&busy, plan, error))) {
            error_prepend(error, "%s:%u: ", config->origin, ports[i]->line);
            return STATUS_BAD_INPUT;
        }
        json_array_append_new(results, port);
    }
    if (call->json) {
        render_json(stdout, result);
        return STATUS_DONE;
    }
    size_t i = 0;
    json_array_foreach (results, i, port) {
        printf("%sport %s: buffer %.0f packets, %s of virtual time, seed %" PRIu64 "\n",
               i ? "\n" : "", json_text_at(port, "name"), json_number_at(port, "buffer"),
               format_number(FORMAT_SECONDS, json_number_at(port, "simulated_s")).text, plan.seed);
        render_prediction(stdout, port);
    }
    return STATUS_DONE;
}

const struct command simulate_command = {
    .name = "simulate",
    .arguments = "CONFIG",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "run the real engine on random traffic, in virtual time",
    .description = "Draws the config's [traffic] at its loads, beside its TCP senders, runs it "
                   "through the forwarder's own "
                   "meters and engine after a warm-up, and prints loss and wait with 95% intervals "
                   "that allow for correlation. The same seed gives the same figures.",
    .example = "weirctl simulate wan.ini --packets 100M --seed 7",
    .options = {{"packets", "N", "how many arrivals to count (10M)", 0},
                {"seed", "S", "the seed of the random traffic (1)", 0},
                OPTION_PORT},
    .run = run,
};
