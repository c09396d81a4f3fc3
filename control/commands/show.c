#include "control/cli/client.h"
#include "control/output/render.h"

static void tell(void *unused, const char *text)
{
    (void)unused;
    fprintf(stderr, "%s\n", text);
}

static enum status run(const struct invocation *call, struct error *error)
{
    const char *output = option_text(call, "output");
    json_auto_t *shown = NULL;
    const enum status status = client_request(
        call->socket, "show", json_pack("{sb}", "files", output != NULL), &shown, error);
    if (status != STATUS_DONE)
        return status;
    struct config *config AUTO_CONFIG = output ? client_shown_config(shown, error) : NULL;
    if (output && !(config && config_write(config, output, tell, NULL, error)))
        return STATUS_FAILED;
    json_object_del(shown, "files");
    if (call->json)
        render_json(stdout, shown);
    else if (!output)
        fputs(json_text_at(shown, "config"), stdout);
    return STATUS_DONE;
}

const struct command show_command = {
    .name = "show",
    .summary = "print the running config",
    .description =
        "Prints the running config: the file that was loaded, comments and all, with "
        "the live changes made in it. Save it to keep those changes over a restart. "
        "With -o, a file that it names is saved beside it, unless it reads the same from there.",
    .example = "weirctl show -o wan.ini",
    .options = {{"output", "FILE", "write it to a file instead", 'o'}},
    .run = run,
};
