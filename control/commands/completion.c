#include "control/cli/commands.h"

static void print_option_names(const struct command_option options[])
{
    for (size_t i = 0; i < MAX_OPTIONS && options[i].name; i++)
        printf(" --%s", options[i].name);
}

static enum status run(const struct invocation *call, struct error *error __attribute__((unused)))
{
    const struct command *command = NULL;
    fputs("# bash completion for weirctl\n"
          "_weirctl() {\n"
          "    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}\n"
          "    local command='' options='' words='' i commands='",
          stdout);
    FOR_EACH_COMMAND (command, call->groups)
        printf(" %s", command->name);
    fputs(" '\n    for ((i = 1; i < COMP_CWORD; i++)); do\n"
          "        if [[ -z $command && $commands == *\" ${COMP_WORDS[i]} \"* ]]; then\n"
          "            command=${COMP_WORDS[i]}\n"
          "        fi\n"
          "    done\n"
          "    case $command in\n",
          stdout);
    FOR_EACH_COMMAND (command, call->groups) {
        printf("    %s) options='", command->name);
        print_option_names(command->options);
        puts("' ;;");
    }
    fputs("    esac\n    if [[ $word == -* ]]; then\n        words=\"$options", stdout);
    print_option_names(common_options);
    puts("\"\n    elif [[ $before == --method ]]; then\n"
         "        words='default published'\n"
         "    elif [[ $before != --socket && ( -z $command || $command == help ) ]]; then\n"
         "        words=$commands\n"
         "    fi\n"
         "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n"
         "}\n"
         "complete -o default -F _weirctl weirctl");
    return STATUS_DONE;
}

const struct command completion_command = {
    .name = "completion",
    .summary = "print the bash completion script",
    .description = "Prints a script that completes commands and options in bash.",
    .example = "source <(weirctl completion)",
    .run = run,
};
