#include "control/cli/command.h"
#include "control/output/understood.h"

static void collect_warning(void *warnings, const char *text)
{
    json_array_append_new(warnings, json_from_bytes(text));
    print_warning("%s", text);
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    if (!config)
        return STATUS_BAD_INPUT;
    json_auto_t *result = json_pack("{s[] s[]}", "ports", "warnings");
    for (uint32_t i = 0; i < config->port_count; i++) {
        json_t *port = understood_port_json(config, &config->ports[i]);
        json_array_append_new(json_at(result, "ports"), port);
        if (!call->json) {
            fputs(i ? "\n" : "", stdout);
            print_understood_port(port);
        }
    }
    fflush(stdout);
    config_warnings(config, collect_warning, json_at(result, "warnings"));
    if (call->json)
        render_json(stdout, result);
    return STATUS_DONE;
}

const struct command check_command = {
    .name = "check",
    .arguments = "CONFIG",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "validate a config, and print it as understood",
    .description = "Validates a config, and prints it as understood, with units and shares. It "
                   "warns of settings that are valid but probably unwanted.",
    .example = "weirctl check wan.ini",
    .run = run,
};
