#include "control/cli/commands.h"

#include <string.h>

#include "dataplane/base/suggest.h"

const struct command_option common_options[] = {
    {"json", NULL, "print the result as JSON", 0},
    {"socket", "PATH", "the forwarder's control socket, if not WEIR_SOCKET or the default", 0},
    {"help", NULL, "describe the command", 'h'},
    {"version", NULL, "print the version", 0},
    {0},
};

const struct command *command_at(const struct command_group groups[], size_t index)
{
    for (const struct command_group *group = groups; group->title; group++)
        for (size_t i = 0; group->commands[i]; i++)
            if (index-- == 0)
                return group->commands[i];
    return NULL;
}

const struct command *command_find(const struct command_group groups[], const char *name,
                                   struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    const struct command *command = NULL;
    FOR_EACH_COMMAND (command, groups) {
        if (strcasecmp(command->name, name) == 0)
            return command;
        suggest(&suggestion, command->name);
    }
    error_format(error, "weirctl: unknown command '%s'; %s", name,
                 suggestion_advice(&suggestion, "weirctl help lists them").text);
    return NULL;
}
