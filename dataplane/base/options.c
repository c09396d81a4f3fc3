#include "dataplane/base/options.h"

#include <ctype.h>
#include <string.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"

bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

static bool take_value(const struct command_option *option, const char *word, char *const **words,
                       const char **value, struct error *error)
{
    const char *before = word[1] == '-' ? strchr(word, '=') : word[2] ? word + 1 : NULL;
    if (before && !option->value)
        return fail(error, "--%s takes no value; leave it out", option->name);
    if (!before && option->value && !**words)
        return fail(error, "--%s needs a value; write --%s %s", option->name, option->name,
                    option->value);
    *value = before ? before + 1 : option->value ? *(*words)++ : "";
    return true;
}

bool option_take(char *const **words, struct option_table own, struct option_table common,
                 struct error *error)
{
    const char *word = *(*words)++;
    const bool is_long = word[1] == '-';
    const char *start = word + 1 + is_long;
    char *name AUTO_FREE = must_format("%.*s", (int)strcspn(start, "="), start);
    struct suggestion suggestion = {.typed = name};
    const struct option_table tables[] = {own, common};
    for (const struct option_table *table = tables; table < tables + COUNT_OF(tables); table++) {
        for (uint32_t i = 0; i < table->most && table->options[i].name; i++) {
            const struct command_option *option = &table->options[i];
            if (is_long ? strcmp(option->name, name) == 0 : option->letter == word[1])
                return take_value(option, word, words, &table->values[i], error);
            suggest(&suggestion, option->name);
        }
    }
    if (suggestion.best)
        return fail(error, "unknown option '%s'; did you mean '--%s'?", word, suggestion.best);
    return fail(error, "unknown option '%s'; --help lists them", word);
}

bool option_as_count(const char *name, const char *text, uint64_t least, uint64_t most,
                     uint64_t *value, struct error *error)
{
    return !text || parse_count(text, least, most, value, error) ||
           fail_within(error, "--%s: ", name);
}

bool option_as_fraction(const char *name, const char *text, double *value, struct error *error)
{
    return !text || parse_fraction(text, value, error) || fail_within(error, "--%s: ", name);
}

bool option_as_seconds(const char *name, const char *text, double *value, struct error *error)
{
    struct error unused;
    return !text || (parse_fraction(text, value, &unused) && *value <= 1e9) ||
           parse_seconds(text, value, error) || fail_within(error, "--%s: ", name);
}
