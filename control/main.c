/* weirctl: predicts, sizes, watches and changes a Weir forwarder. */
#include <errno.h>
#include <locale.h>
#include <string.h>

#include "control/cli/commands.h"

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
            return call.command->run(&call, error);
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
