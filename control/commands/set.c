#include "control/cli/client.h"
#include "control/output/render.h"

static enum status run(const struct invocation *call, struct error *error)
{
    const enum status status =
        client_set(call->socket, call->arguments, call->argument_count, error);
    if (status != STATUS_DONE)
        return status;
    json_auto_t *result = json_pack("{sb s[]}", "applied", true, "assignments");
    for (uint32_t i = 0; i < call->argument_count; i++) {
        json_array_append_new(json_at(result, "assignments"), json_string(call->arguments[i]));
        if (!call->json)
            printf("set %s\n", call->arguments[i]);
    }
    if (call->json)
        render_json(stdout, result);
    return STATUS_DONE;
}

const struct command set_command = {
    .name = "set",
    .arguments = "KEY=VALUE...",
    .min_arguments = 1,
    .max_arguments = ANY_NUMBER,
    .summary = "change keys of the running config",
    .description =
        "Changes keys of the running config, all at once or not at all, and drops nothing. A key "
        "is PORT.KEY, PORT.CLASS.KEY, PORT.traffic.KEY or PORT.subscribers.NAME.COLUMN; the port "
        "may be left out where only one has a buffer. An empty value removes the key, and "
        "PORT.subscribers.NAME= a subscriber. The files stay as they are; see show -o.",
    .example = "weirctl set wan.buffer=128 wan.video.threshold=40",
    .run = run,
};
