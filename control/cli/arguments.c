/* From the words of a command line to an invocation. Options may stand anywhere. */
#include <string.h>

#include "control/cli/commands.h"

static bool check_argument_count(const struct invocation *call, struct error *error)
{
    const struct command *command = call->command;
    if (call->argument_count > command->max_arguments)
        return fail(error, "weirctl %s: did not expect '%s'; try: %s", command->name,
                    call->arguments[command->max_arguments], command->example);
    return call->argument_count >= command->min_arguments ||
           fail(error, "weirctl %s: needs %s; try: %s", command->name, command->arguments,
                command->example);
}

static bool parse_words(char *const *words, struct invocation *call, const char *common[],
                        struct error *error)
{
    bool options_ended = false;
    while (*words) {
        const struct command *command = call->command;
        const struct option_table own = {command ? command->options : NULL,
                                         command ? MAX_OPTIONS : 0, call->values};
        if (!options_ended && strcmp(*words, "--") == 0) {
            options_ended = true;
            words++;
        } else if (!options_ended && is_option(*words)) {
            if (!option_take(&words, own,
                             (struct option_table){common_options, MAX_OPTIONS, common}, error))
                return fail_within(error, "weirctl%s%s: ", command ? " " : "",
                                   command ? command->name : "");
        } else if (!command) {
            call->command = command_find(call->groups, *words++, error);
            if (!call->command)
                return false;
        } else if (call->argument_count < ANY_NUMBER) {
            call->arguments[call->argument_count++] = *words++;
        } else {
            return fail(error, "weirctl: the limit is %d arguments; give fewer", ANY_NUMBER);
        }
    }
    return true;
}

static const char *common_value(const char *const values[], const char *name)
{
    size_t i = 0;
    while (strcmp(common_options[i].name, name) != 0)
        i++;
    return values[i];
}

enum request parse_command_line(const struct command_group groups[], char *const argv[],
                                struct invocation *call, struct error *error)
{
    *call = (struct invocation){.groups = groups};
    const char *common[MAX_OPTIONS] = {0};
    if (!parse_words(argv[0] ? argv + 1 : argv, call, common, error))
        return REQUEST_INVALID;
    call->json = common_value(common, "json");
    call->socket = common_value(common, "socket");
    if (common_value(common, "help"))
        return REQUEST_HELP;
    if (common_value(common, "version"))
        return REQUEST_VERSION;
    return !call->command || check_argument_count(call, error) ? REQUEST_RUN : REQUEST_INVALID;
}
