#include "control/cli/client.h"
#include "control/output/render.h"

static enum status run(const struct invocation *call, struct error *error)
{
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    if (!config)
        return STATUS_BAD_INPUT;
    json_auto_t *result = NULL;
    const enum status status = client_apply(call->socket, config, &result, error);
    if (status != STATUS_DONE)
        return status;
    client_show_warnings(result);
    json_object_set_new(result, "applied", json_true());
    if (call->json)
        render_json(stdout, result);
    else
        printf("applied %s\n", config->origin);
    return STATUS_DONE;
}

const struct command apply_command = {
    .name = "apply",
    .arguments = "CONFIG",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "replace the running config",
    .description = "Replaces the running config and the files that it names, whole or not at all, "
                   "and drops nothing. Classes and subscribers keep their packets and counts by "
                   "name; the packets of one that is gone pass to the default one. A change of "
                   "devices or wiring needs a restart, and is refused.",
    .example = "weirctl apply wan.ini",
    .run = run,
};
