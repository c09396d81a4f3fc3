#include "control/cli/command.h"
#include "control/output/understood.h"

static void print_fault(void *count, const char *text)
{
    fprintf(stderr, "%s\n", text);
    ++*(uint32_t *)count;
}

static enum status run(const struct invocation *call, struct error *error)
{
    uint32_t faults = 0;
    const struct config_source source = {
        .origin = call->arguments[0], .fault = print_fault, .context = &faults};
    struct config *config AUTO_CONFIG = config_load(&source, error);
    if (faults)
        error_format(error, "%s: its subscriber file has the fault%s above", source.origin,
                     faults > 1 ? "s" : "");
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
    config_warnings(config, render_kept_warning, json_at(result, "warnings"));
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
