#include <string.h>

#include "control/cli/commands.h"
#include "dataplane/base/roff.h"

/* Each line of the text is a paragraph. */
static void print_roff(const char *text)
{
    roff_words(stdout, text);
    while ((text = strchr(text, '\n'))) {
        fputs("\n.PP\n", stdout);
        roff_words(stdout, ++text);
    }
}

static void print_options(const struct command_option options[])
{
    for (size_t i = 0; i < MAX_OPTIONS && options[i].name; i++) {
        fputs(".TP\n\\fB", stdout);
        if (options[i].letter)
            printf("\\-%c, ", options[i].letter);
        fputs("\\-\\-", stdout);
        print_roff(options[i].name);
        printf("\\fR \\fI%s\\fR\n", options[i].value ? options[i].value : "");
        print_roff(options[i].help);
        putchar('\n');
    }
}

static void print_command(const struct command *command)
{
    printf(".SS \"%s ", command->name);
    print_roff(command_arguments(command));
    fputs("\"\n", stdout);
    print_roff(command->description);
    putchar('\n');
    print_options(command->options);
    fputs(".PP\nExample:\n.RS\n.EX\n", stdout);
    print_roff(command->example);
    fputs("\n.EE\n.RE\n", stdout);
}

static enum status run(const struct invocation *call, struct error *error __attribute__((unused)))
{
    puts(".TH WEIRCTL 1 \"\" \"Weir " WEIR_VERSION "\" \"Weir Manual\"\n.nh\n.ad l\n"
         ".SH NAME\nweirctl \\- predict, size, watch and change a Weir forwarder\n"
         ".SH SYNOPSIS\n.B weirctl\n[\\fB\\-\\-socket\\fR \\fIPATH\\fR] \\fICOMMAND\\fR "
         "[\\fIARGUMENTS\\fR]\n"
         ".SH DESCRIPTION\nOffline commands need no root, hugepages or forwarder. The others talk "
         "to\n"
         ".BR weir (8)\nover its control socket.\n"
         ".SH OPTIONS");
    print_options(common_options);
    puts(".SH COMMANDS");
    const struct command *command = NULL;
    FOR_EACH_COMMAND (command, call->groups)
        print_command(command);
    puts(".SH EXIT STATUS\n.TP\n0\nDone.\n"
         ".TP\n1\nThe answer is no: a target cannot be met, or measurement and model disagree.\n"
         ".TP\n2\nBad input or usage.\n"
         ".TP\n3\nNo forwarder, or another failure at run time.\n"
         ".SH ENVIRONMENT\n.TP\nWEIR_SOCKET\nThe control socket. The default is /run/weir.sock for "
         "root, and weir.sock in XDG_RUNTIME_DIR, or else /tmp/weir\\-UID.sock, for other users.\n"
         ".TP\nNO_COLOR\nTurns colour off on a terminal.\n"
         ".SH SEE ALSO\n.BR weir (8),\n.BR weir.conf (5),\n.BR weirgen (1)");
    return STATUS_DONE;
}

const struct command man_command = {
    .name = "man",
    .summary = "print the manual page",
    .description = "Prints this program's manual page, as roff.",
    .example = "weirctl man | man -l -",
    .run = run,
};
