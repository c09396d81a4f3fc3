/* weirctl: predicts, sizes, watches and changes a Weir forwarder. */
#include <errno.h>
#include <locale.h>
#include <string.h>

#include "control/cli/commands.h"
#include "control/cli/trace_options.h"
#include "dataplane/base/input.h"

static enum status run_command(const struct invocation *call, struct error *error)
{
    if (!check_trace_options(call, error))
        return STATUS_BAD_INPUT;
    const char *output = option_text(call, "output");
    if (output && !(call->command->rewrites_config && is_same_file(output, call->arguments[0])))
        input_protect(output);
    return call->command->run(call, error);
}

static enum status run(char *const argv[], struct error *error)
{
    static struct invocation call;
    switch (parse_command_line(argv, &call, error)) {
    case REQUEST_INVALID:
        return STATUS_BAD_INPUT;
    case REQUEST_VERSION:
        puts("weirctl " WEIR_VERSION);
        return STATUS_DONE;
    case REQUEST_HELP:
        print_help(stdout, call.command);
        return STATUS_DONE;
    default:
        if (call.command)
            return run_command(&call, error);
        print_help(stderr, NULL);
        return STATUS_BAD_INPUT;
    }
}

int main(int argc __attribute__((unused)), char *argv[])
{
    /* Only for the widths of characters: numbers read and print alike in every locale. */
    setlocale(LC_CTYPE, "C.UTF-8");
    struct error error = {""};
    enum status status = run(argv, &error);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        error_format(&error, "standard output: cannot write it: %s", strerror(errno));
        status = STATUS_FAILED;
    }
    if (status != STATUS_DONE && error.text[0])
        fprintf(stderr, "%s\n", error.text);
    return (int)status;
}
