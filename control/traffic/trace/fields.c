#include "control/traffic/trace/fields.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/lines.h"

/* A cell whose formula failed looks like a comment, but stands where a value should. */
static bool is_spreadsheet_error(const char *text)
{
    const size_t length = 1 + strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    const bool marked = length > 3 && text[length] && strchr("!?", text[length]);
    return strncmp(text, "#N/A", 4) == 0 || (marked && strchr(",;\t", text[length + 1]));
}

/* Cuts the comment off, and finds the strongest separator outside quotes. */
static char scan(char *row)
{
    static const char by_strength[] = " ,|\t;";
    const char *strongest = by_strength;
    bool quoted = false;
    for (char *at = row; *at; at++) {
        quoted ^= *at == '"';
        if (quoted || isalnum((unsigned char)*at))
            continue;
        if (*at == '#' && !is_spreadsheet_error(at)) {
            *at = '\0';
            break;
        }
        const char *found = strchr(by_strength, *at);
        const bool indents = *at == '\t' && (at == row || !at[strspn(at, " \t")] ||
                                             at[strspn(at, " \t")] == '#' || at[-1] == ',');
        if (found && found > strongest && !indents)
            strongest = found;
    }
    return *strongest;
}

static char *unquote(char **cursor)
{
    char *start = *cursor + 1, *in = start, *out = start;
    for (; *in && (*in != '"' || in[1] == '"'); in++) {
        in += *in == '"';
        *out++ = *in;
    }
    *cursor = in + (*in != '\0');
    *out = '\0';
    return start;
}

void fields_split(char *row, struct fields *fields)
{
    const char separator = scan(row);
    /* Blanks and tabs may line columns up, so a run of them is one separator. */
    const bool runs = separator == ' ' || separator == '\t';
    const char own[] = {separator, '\0'};
    const char *stops = separator == ' ' ? " \t" : own;
    uint32_t count = 0;
    fields->separator = separator;
    fields->count = 0;
    for (char *at = row; *(at += strspn(at, " \t")) && count < MAX_FIELDS;) {
        char *field = *at == '"' ? unquote(&at) : at;
        /* Blanks may part the fields of a row that has a tab or a comma elsewhere. */
        size_t length = strcspn(at, stops);
        const size_t word = strcspn(at, " ");
        if (field == at && separator != ';' && word < length && count < 2 &&
            isdigit((unsigned char)*at) && (separator == '\t' || count == 0))
            length = word;
        const bool last = !at[length];
        at[length] = '\0';
        at += length + !last;
        field = trim(field);
        if (*field || !runs)
            fields->text[count++] = field;
        if (*field)
            fields->count = count;
    }
}

const char *field_at(const struct fields *fields, int32_t index)
{
    return index >= 0 && (uint32_t)index < fields->count ? fields->text[index] : "";
}

/* Drops thousands marks, and makes the decimal mark, the last point or comma, a point. */
static bool normalise(const char *text, char *plain, size_t size)
{
    const char *point = strrchr(text, '.'), *comma = strrchr(text, ',');
    const char *mark = !point || (comma && comma > point) ? comma : point;
    size_t length = 0;
    for (const char *at = text; *at && length + 1 < size; at++) {
        const bool groups = strchr(",.' ", *at) && at != mark && (!mark || *at != *mark) &&
                            at > text && strspn(at + 1, "0123456789") == 3;
        if (!groups)
            plain[length++] = at == mark ? '.' : *at;
    }
    plain[length] = '\0';
    return length + 1 < size;
}

bool parse_timestamp(const char *text, int64_t unit_ns, int64_t *ns)
{
    char plain[64] = "";
    if (strpbrk(text, ",' ")) {
        if (!normalise(text, plain, sizeof plain))
            return false;
        text = plain;
    }
    /* The whole part is kept apart, because a double cannot hold today's date in nanoseconds. */
    const char *at = text + (*text == '-' || *text == '+');
    long double whole = 0, fraction = 0, scale = 1;
    const char *digits = at;
    for (; isdigit((unsigned char)*at); at++)
        whole = whole * 10 + (*at - '0');
    const bool has_point = *at == '.';
    for (at += has_point; isdigit((unsigned char)*at); at++) {
        if (scale < 1e18L) {
            fraction = fraction * 10 + (*at - '0');
            scale *= 10;
        }
    }
    if (at - digits == has_point)
        return false;
    long double time = whole * unit_ns + roundl(fraction * unit_ns / scale);
    if (*at == 'e' || *at == 'E') {
        char *end = NULL;
        time = roundl(strtold(digits, &end) * unit_ns);
        at = end;
    }
    if (*at || !(time < 9.2e18L))
        return false;
    *ns = *text == '-' ? -(int64_t)time : (int64_t)time;
    return true;
}
