/* weirctl: predicts, sizes, watches and changes a Weir forwarder. */
#include <errno.h>
#include <locale.h>
#include <string.h>

#include "control/cli/commands.h"
#include "control/cli/trace_options.h"
#include "dataplane/base/file.h"
#include "dataplane/base/input.h"

extern const struct command check_command, predict_command, size_command, sweep_command,
    simulate_command, replay_command, fit_command, erlang_command, report_command, import_command;
extern const struct command stats_command, top_command, subscribers_command, metrics_command,
    record_command, compare_command;
extern const struct command show_command, set_command, apply_command, tune_command;
extern const struct command help_command, man_command, completion_command;

static const struct command_group groups[] = {
    {"Plan, offline",
     {&check_command, &predict_command, &size_command, &sweep_command, &simulate_command,
      &replay_command, &fit_command, &erlang_command, &report_command, &import_command}},
    {"Watch the running forwarder",
     {&stats_command, &top_command, &subscribers_command, &metrics_command, &record_command,
      &compare_command}},
    {"Change the running forwarder", {&show_command, &set_command, &apply_command, &tune_command}},
    {"Documentation", {&help_command, &man_command, &completion_command}},
    {0},
};

static enum status run_command(const struct invocation *call, struct error *error)
{
    if (!check_trace_options(call, error))
        return STATUS_BAD_INPUT;
    const char *output = option_text(call, "output");
    if (output && !(call->command->rewrites_config && is_same_file(output, call->arguments[0])))
        input_protect(output);
    /* Behind the file, a summary would read as its damaged end. glibc lets stdout be set. */
    if (output && is_standard_output(output) && !call->json)
        stdout = stderr;
    return call->command->run(call, error);
}

static enum status run(char *const argv[], struct error *error)
{
    static struct invocation call;
    switch (parse_command_line(groups, argv, &call, error)) {
    case REQUEST_INVALID:
        return STATUS_BAD_INPUT;
    case REQUEST_VERSION:
        puts("weirctl " WEIR_VERSION);
        return STATUS_DONE;
    case REQUEST_HELP:
        print_help(stdout, groups, call.command);
        return STATUS_DONE;
    default:
        if (call.command)
            return run_command(&call, error);
        print_help(stderr, groups, NULL);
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
