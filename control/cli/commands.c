#include "control/cli/commands.h"

#include <string.h>

#include "dataplane/base/suggest.h"

extern const struct command check_command, predict_command, size_command, sweep_command,
    simulate_command, replay_command, fit_command, erlang_command, report_command, import_command;
extern const struct command stats_command, top_command, subscribers_command, metrics_command,
    record_command, compare_command;
extern const struct command show_command, set_command, apply_command, tune_command;
extern const struct command help_command, man_command, completion_command;

const struct command_group command_groups[] = {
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

const struct command_option common_options[] = {
    {"json", NULL, "print the result as JSON", 0},
    {"socket", "PATH", "the forwarder's control socket, if not WEIR_SOCKET or the default", 0},
    {"help", NULL, "describe the command", 'h'},
    {"version", NULL, "print the version", 0},
    {0},
};

const struct command *command_at(size_t index)
{
    for (const struct command_group *group = command_groups; group->title; group++)
        for (size_t i = 0; group->commands[i]; i++)
            if (index-- == 0)
                return group->commands[i];
    return NULL;
}

const struct command *command_find(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    const struct command *command = NULL;
    FOR_EACH_COMMAND (command) {
        if (strcasecmp(command->name, name) == 0)
            return command;
        suggest(&suggestion, command->name);
    }
    error_format(error, "weirctl: unknown command '%s'; %s", name,
                 suggestion_advice(&suggestion, "weirctl help lists them").text);
    return NULL;
}
