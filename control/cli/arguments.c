/* From the words of a command line to an invocation. Options may stand anywhere. */
#include <ctype.h>
#include <string.h>

#include "control/cli/commands.h"
#include "dataplane/base/suggest.h"

struct parser {
    char *const *words; /* those not yet read; ends with NULL */
    struct invocation *call;
    enum request request;
};

static const struct command_option *find_option(const struct command_option options[],
                                                const char *word, struct suggestion *suggestion)
{
    for (size_t i = 0; i < MAX_OPTIONS && options[i].name; i++) {
        if (word[1] == '-' ? strcmp(options[i].name, suggestion->typed) == 0
                           : options[i].letter == word[1])
            return &options[i];
        suggest(suggestion, options[i].name);
    }
    return NULL;
}

static void apply_common(struct parser *parser, const char *name, const char *value)
{
    if (strcmp(name, "json") == 0)
        parser->call->json = true;
    else if (strcmp(name, "socket") == 0)
        parser->call->socket = value;
    else
        parser->request = strcmp(name, "help") == 0 ? REQUEST_HELP : REQUEST_VERSION;
}

static bool parse_option(struct parser *parser, const char *word, struct error *error)
{
    const struct command *command = parser->call->command;
    const bool is_long = word[1] == '-';
    char name[MAX_NAME];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 1 + is_long, "="), word + 1 + is_long);
    struct suggestion suggestion = {.typed = name};
    const struct command_option *own =
        command ? find_option(command->options, word, &suggestion) : NULL;
    const struct command_option *option =
        own ? own : find_option(common_options, word, &suggestion);
    if (!option && suggestion.best)
        return fail(error, "unknown option '%s'; did you mean '--%s'?", word, suggestion.best);
    if (!option)
        return fail(error, "unknown option '%s'; --help lists them", word);

    const char *value = is_long ? strchr(word, '=') : word[2] ? word + 1 : NULL;
    value = value ? value + 1 : NULL;
    if (value && !option->value)
        return fail(error, "--%s takes no value; leave it out", option->name);
    if (!value && option->value && !*parser->words)
        return fail(error, "--%s needs a value; write --%s %s", option->name, option->name,
                    option->value);
    if (!value)
        value = option->value ? *parser->words++ : "";
    if (own)
        parser->call->values[own - command->options] = value;
    else
        apply_common(parser, option->name, value);
    return true;
}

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

static bool parse_words(struct parser *parser, struct error *error)
{
    struct invocation *call = parser->call;
    bool options_ended = false;
    while (*parser->words) {
        const char *word = *parser->words++;
        if (!options_ended && strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (!options_ended && word[0] == '-' && word[1] &&
                   !isdigit((unsigned char)word[1])) {
            if (!parse_option(parser, word, error))
                return fail_within(error, "weirctl%s%s: ", call->command ? " " : "",
                                   call->command ? call->command->name : "");
        } else if (!call->command) {
            call->command = command_find(word, error);
            if (!call->command)
                return false;
        } else if (call->argument_count < ANY_NUMBER) {
            call->arguments[call->argument_count++] = word;
        } else {
            return fail(error, "weirctl: the limit is %d arguments; give fewer", ANY_NUMBER);
        }
    }
    return true;
}

enum request parse_command_line(char *const argv[], struct invocation *call, struct error *error)
{
    *call = (struct invocation){0};
    struct parser parser = {argv[0] ? argv + 1 : argv, call, REQUEST_RUN};
    if (!parse_words(&parser, error))
        return REQUEST_INVALID;
    if (parser.request == REQUEST_RUN && call->command && !check_argument_count(call, error))
        return REQUEST_INVALID;
    return parser.request;
}
