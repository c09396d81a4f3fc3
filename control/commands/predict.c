#include "control/cli/predict_options.h"
#include "control/output/prediction.h"
#include "control/traffic/random_source.h"

static enum status run(const struct invocation *call, struct error *error)
{
    struct predict_options options AUTO_PREDICT_OPTIONS = {0};
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    const struct port_config *ports[MAX_PORTS];
    uint32_t count = 0;
    if (!config || !option_ports(call, config, ports, &count, error) ||
        !predict_options_read(call, &options, error) ||
        (options.fit && !option_port(call, config, error)))
        return STATUS_BAD_INPUT;

    options.with_p99 = true;
    json_auto_t *result = json_pack("{s[]}", "ports");
    for (uint32_t i = 0; i < count; i++) {
        if (!options.fit && !port_has_traffic(ports[i]))
            print_warning("%s:%u: port %s expects no traffic; give a class a load, such as load = "
                          "0.5, or use --traffic",
                          config->origin, ports[i]->line, ports[i]->name);
        json_t *port = predict_to_json(ports[i], options, error);
        if (!port) {
            error_prepend(error, "%s:%u: ", config->origin, ports[i]->line);
            return STATUS_BAD_INPUT;
        }
        json_array_append_new(json_at(result, "ports"), port);
    }
    if (call->json)
        render_json(stdout, result);
    for (uint32_t i = 0; i < count && !call->json; i++) {
        printf("%sport %s: buffer %u packets\n", i ? "\n" : "", ports[i]->name, ports[i]->buffer);
        render_prediction(stdout, json_array_get(json_at(result, "ports"), i));
    }
    return STATUS_DONE;
}

const struct command predict_command = {
    .name = "predict",
    .arguments = "CONFIG",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "say what each class will lose and how long it will wait",
    .description =
        "Gives each class's loss, mean wait and 99th percentile of waits, and the link's use, "
        "under the config's loads and TCP senders. It uses an exact chain where there is one, else "
        "an approximation or a simulation of the real engine, and labels each figure. A loss too "
        "rare to estimate is given as an upper bound.",
    .example = "weirctl predict wan.ini --scale 1.2",
    .options = {OPTIONS_PREDICT, OPTION_PORT},
    .run = run,
};
