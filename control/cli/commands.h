/* A table of commands, which ends with a NULL title, and all that is made from it. */
#pragma once

#include <stdio.h>

#include "control/cli/command.h"

struct command_group {
    const char *title;
    const struct command *commands[12]; /* ends with NULL */
};

extern const struct command_option common_options[]; /* ends with a NULL name */

/* In the order of the table; NULL past the last. */
const struct command *command_at(const struct command_group groups[], size_t index);

#define FOR_EACH_COMMAND(each, groups) \
    for (size_t each##_index = 0; ((each) = command_at(groups, each##_index)); each##_index++)

static inline const char *command_arguments(const struct command *command)
{
    return command->arguments ? command->arguments : "";
}

/* NULL, with a suggestion in `error`, if there is none. */
const struct command *command_find(const struct command_group groups[], const char *name,
                                   struct error *error);

/* What the command line asks for. Without a command, `call->command` is NULL. */
enum request { REQUEST_INVALID, REQUEST_RUN, REQUEST_HELP, REQUEST_VERSION };
enum request parse_command_line(const struct command_group groups[], char *const argv[],
                                struct invocation *call, struct error *error);

/* With NULL, the list of commands. */
void print_help(FILE *out, const struct command_group groups[], const struct command *command);
