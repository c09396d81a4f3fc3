#include "dataplane/config/syntax.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"

static const char BLANKS[] = " \t\f\v\r";

const char *const section_names[SECTIONS + 1] = {"port", "class", "traffic", NULL};

static bool is_blank(char c)
{
    return c && strchr(BLANKS, c);
}

static bool only_comment(const char *text)
{
    text += strspn(text, BLANKS);
    return !*text || *text == '#' || *text == ';' || strncmp(text, "//", 2) == 0;
}

/* Copies a span without its outer blanks and, if it is one quoted string, its quotes. */
static bool copy_span(char *out, size_t size, const char *start, const char *end)
{
    while (start < end && is_blank(*start))
        start++;
    while (end > start && is_blank(end[-1]))
        end--;
    if (end - start >= 2 && (*start == '"' || *start == '\'') &&
        memchr(start + 1, *start, (size_t)(end - start - 1)) == end - 1) {
        start++;
        end--;
    }
    snprintf(out, size, "%.*s", (int)(end - start), start);
    return (size_t)(end - start) < size;
}

static bool parse_header(const char *line, struct ini_line *parsed, struct error *error)
{
    const char *close = strchr(line, ']');
    if (!close || !only_comment(close + 1))
        return fail(error, "a section header must end with ']'; write it like [port wan]");
    const char *kind = line + 1 + strspn(line + 1, BLANKS);
    const char *kind_end = kind + strcspn(kind, " \t]:");
    copy_span(parsed->key, sizeof parsed->key, kind, kind_end);
    if (!copy_span(parsed->value, sizeof parsed->value, kind_end + (*kind_end == ':'), close))
        return fail(error, "the section's name is too long; shorten it");
    parsed->kind = LINE_SECTION;
    struct suggestion suggestion = {.typed = parsed->key};
    for (parsed->section = 0; parsed->section < SECTIONS; parsed->section++) {
        if (strcasecmp(parsed->key, section_names[parsed->section]) == 0)
            return true;
        suggest(&suggestion, section_names[parsed->section]);
    }
    return fail(error, "unknown kind of section '%s'; %s", parsed->key,
                suggestion_advice(&suggestion, "use [port NAME], [class NAME] or [traffic]").text);
}

/* In a list or a device's arguments, a # or ; with no blank beside it is part of the value. */
static bool may_hold_marks(const char *key)
{
    static const char *const keys[] = {"device",      "host",  "dscp",  "excess-dscp", "pcp",
                                       "exp",         "vlan",  "match", "packet-size", "source",
                                       "destination", "ports", "tcp",   "subscribers"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (strcmp(key, keys[i]) == 0)
            return true;
    return false;
}

/* Where the value ends and its comment, if any, begins; NULL if a quote is left open. */
static const char *find_comment(const char *value, bool holds_marks)
{
    const char *at = value;
    for (; *at; at++) {
        const bool after_gap = at == value || is_blank(at[-1]);
        if ((*at == '"' || *at == '\'') && (after_gap || at[-1] == ',')) {
            at = strchr(at + 1, *at);
            if (!at || only_comment(at + 1))
                return at ? at + 1 : NULL;
        } else if (*at == '#' || *at == ';') {
            if (!holds_marks || after_gap || !at[1] || is_blank(at[1]))
                break;
        } else if (after_gap && at != value && strncmp(at, "//", 2) == 0) {
            break;
        }
    }
    return at;
}

static bool parse_entry(const char *line, struct ini_line *parsed, struct error *error)
{
    const char *separator = line + strcspn(line, "=:#;");
    if (*separator != '=' && *separator != ':')
        return fail(error, "'%.60s' is neither KEY = VALUE nor a [section]; start a comment with #",
                    line + strspn(line, BLANKS));
    copy_span(parsed->key, sizeof parsed->key, line, separator);
    ini_normalise_key(parsed->key);
    const char *value = separator + 1 + strspn(separator + 1, BLANKS);
    const char *end = find_comment(value, may_hold_marks(parsed->key));
    if (!end)
        return fail(error, "%s: a quote is not closed; close it on the same line", parsed->key);
    while (end > value && is_blank(end[-1]))
        end--;
    parsed->kind = LINE_ENTRY;
    parsed->value_start = (size_t)(value - line);
    parsed->value_end = (size_t)(end - line);
    return copy_span(parsed->value, sizeof parsed->value, value, end) ||
           fail(error, "%s: the value is longer than the limit of %d bytes; shorten it",
                parsed->key, MAX_VALUE - 1);
}

bool ini_parse_line(const char *line, struct ini_line *parsed, struct error *error)
{
    parsed->kind = LINE_BLANK;
    const char *start = line + strspn(line, BLANKS);
    if (only_comment(start))
        return true;
    return *start == '[' ? parse_header(start, parsed, error) : parse_entry(line, parsed, error);
}

char *ini_quote(const char *value)
{
    const bool quoted = *value == '"' || *value == '\'';
    const bool plain = quoted || (!strpbrk(value, "#;") && !strstr(value, " //"));
    return must_format(plain ? "%s" : strchr(value, '"') ? "'%s'" : "\"%s\"", value);
}

/* A comment behind the value stays in its column where there is room. */
void ini_replace_value(char **line, const struct ini_line *old, const char *value)
{
    const char *rest = *line + old->value_end;
    const size_t gap = strspn(rest, " "), old_width = old->value_end - old->value_start + gap;
    const size_t length = strlen(value);
    size_t new_gap = gap;
    if (gap > 1 && rest[gap])
        new_gap = old_width > length ? old_width - length : 1;
    char *changed = must_format("%.*s%s%*s%s", (int)old->value_start, *line, value, (int)new_gap,
                                "", rest + gap);
    free(*line);
    *line = changed;
}

void ini_normalise_key(char *key)
{
    for (; *key; key++)
        *key = *key == '_' || is_blank(*key) ? '-' : (char)tolower((unsigned char)*key);
}

char **ini_split_lines(const char *text)
{
    size_t count = 1;
    for (const char *at = text; *at; at++)
        count += *at == '\n';
    char **lines = must_allocate(count + 1, sizeof *lines);
    for (size_t i = 0; *text; i++) {
        const size_t length = strcspn(text, "\n");
        lines[i] = memcpy(must_allocate(length + 1, 1), text, length);
        text += length + (text[length] == '\n');
    }
    return lines;
}

void ini_free_lines(char **lines)
{
    for (char **line = lines; *line; line++)
        free(*line);
    free(lines);
}
