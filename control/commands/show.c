#include "control/cli/client.h"
#include "control/output/render.h"
#include "dataplane/base/file.h"

static enum status run(const struct invocation *call, struct error *error)
{
    json_auto_t *shown = NULL;
    const enum status status = client_request(call->socket, "show", NULL, &shown, error);
    if (status != STATUS_DONE)
        return status;
    const char *output = option_text(call, "output"), *text = json_text_at(shown, "config");
    if (output && !file_write_text(output, text, error))
        return STATUS_FAILED;
    if (call->json)
        render_json(stdout, shown);
    else if (!output)
        fputs(text, stdout);
    return STATUS_DONE;
}

const struct command show_command = {
    .name = "show",
    .summary = "print the running config",
    .description = "Prints the running config: the file that was loaded, comments and all, with "
                   "the live changes made in it. Save it to keep those changes over a restart.",
    .example = "weirctl show -o wan.ini",
    .options = {{"output", "FILE", "write it to a file instead", 'o'}},
    .run = run,
};
