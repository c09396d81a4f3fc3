#include "control/cli/commands.h"
#include "control/output/render.h"
#include "dataplane/base/util.h"

enum { OPTION_WIDTH = 26 };

static void print_options(FILE *out, const struct command_option options[])
{
    for (size_t i = 0; i < MAX_OPTIONS && options[i].name; i++) {
        const struct command_option *option = &options[i];
        const char letter[] = {'-', option->letter, ',', ' ', '\0'};
        char *form AUTO_FREE = must_format("  %s--%s %s", option->letter ? letter : "",
                                           option->name, option->value ? option->value : "");
        render_hanging(out, form, OPTION_WIDTH, option->help);
    }
}

static void print_overview(FILE *out, const struct command_group groups[])
{
    fputs("Usage: weirctl [--socket PATH] COMMAND [ARGUMENTS]\n\n"
          "Predicts, sizes, watches and changes a Weir forwarder.\n",
          out);
    for (const struct command_group *group = groups; group->title; group++) {
        fprintf(out, "\n%s:\n", group->title);
        for (size_t i = 0; group->commands[i]; i++)
            fprintf(out, "  %-12s%s\n", group->commands[i]->name, group->commands[i]->summary);
    }
    fputs("\nOptions of every command:\n", out);
    print_options(out, common_options);
    fputs("\nweirctl help COMMAND describes one command, with an example.\n", out);
}

void print_help(FILE *out, const struct command_group groups[], const struct command *command)
{
    if (!command) {
        print_overview(out, groups);
        return;
    }
    fprintf(out, "Usage: weirctl %s %s%s[OPTIONS]\n\n", command->name, command_arguments(command),
            *command_arguments(command) ? " " : "");
    render_text(out, "%s", command->description);
    fputs("\nOptions:\n", out);
    print_options(out, command->options);
    print_options(out, common_options);
    fprintf(out, "\nExample:\n  %s\n", command->example);
}

static enum status run(const struct invocation *call, struct error *error)
{
    const struct command *command = NULL;
    if (call->argument_count && !(command = command_find(call->groups, call->arguments[0], error)))
        return STATUS_BAD_INPUT;
    print_help(stdout, call->groups, command);
    return STATUS_DONE;
}

const struct command help_command = {
    .name = "help",
    .arguments = "[COMMAND]",
    .max_arguments = 1,
    .summary = "list the commands, or describe one",
    .description = "Lists the commands, or describes one with its options and an example.",
    .example = "weirctl help size",
    .run = run,
};
