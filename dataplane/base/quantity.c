#include "dataplane/base/quantity.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

struct scale {
    const char *spellings; /* each between bars */
    long double factor;
};

static size_t digits_at(const char *text)
{
    return strspn(text, "0123456789");
}

static bool is_group_mark(const char *at, const char *marks)
{
    return *at && strchr(marks, *at) && digits_at(at + 1) == 3;
}

/* "1,500" has two meanings, unless the value must be whole; and then "1.500" has two. */
static bool is_ambiguous(const char *mark, bool whole)
{
    if (whole)
        return is_group_mark(mark, ".") && tolower((unsigned char)mark[4]) != 'e';
    return is_group_mark(mark, ",") && mark[4] != ',' && mark[4] != '.';
}

bool read_quantity(const char *text, bool whole, struct quantity *quantity, struct error *error)
{
    text += strspn(text, " \t");
    if (*text == '-')
        return fail(error, "'%s' is negative; give a value of 0 or more", text);
    const char *at = text + (*text == '+');
    const size_t lead = digits_at(at);
    if (!lead && !((*at == '.' || *at == ',') && digits_at(at + 1)))
        return fail(error, "'%s' is not a number", text);
    if (strlen(text) >= LONGEST_QUANTITY)
        return fail(error, "'%.20s...' is too long for a number", text);

    char plain[LONGEST_QUANTITY] = {0};
    size_t length = lead;
    memcpy(plain, at, lead);
    const bool may_group = lead >= 1 && lead <= 3 && *at != '0';
    at += lead;
    if (may_group && is_ambiguous(at, whole))
        return fail(error,
                    "'%s' could hold a decimal mark or a thousands mark; write it without "
                    "a thousands mark, and with a point for decimals",
                    text);
    for (; may_group && is_group_mark(at, ", _'"); at += 4, length += 3)
        memcpy(plain + length, at + 1, 3);
    if (*at == '.' || (*at == ',' && digits_at(at + 1))) {
        plain[length++] = '.';
        at++;
    }
    memcpy(plain + length, at, strlen(at) + 1);

    char *end = NULL;
    quantity->number = strtold(plain, &end);
    if (!isfinite((double)quantity->number) || strpbrk(plain, "xX") == plain + 1)
        return fail(error, "'%s' is out of range, or not decimal", text);
    length = 0;
    for (; *end; end++)
        if (!isspace((unsigned char)*end))
            quantity->unit[length++] = *end;
    quantity->unit[length] = '\0';
    return true;
}

static bool is_one_of(const char *spellings, const char *word, size_t length)
{
    for (const char *at = spellings + 1; *at; at = strchr(at, '|') + 1)
        if (strcspn(at, "|") == length && strncasecmp(at, word, length) == 0)
            return true;
    return false;
}

bool is_spelt(const char *spellings, const char *word)
{
    return is_one_of(spellings, word, strlen(word));
}

long double prefixed(const char *unit, const char *spellings)
{
    static const struct scale prefixes[] = {
        {"||", 1},           {"|k|kilo|", 1e3L},     {"|m|mega|", 1e6L},     {"|g|giga|", 1e9L},
        {"|t|tera|", 1e12L}, {"|ki|kibi|", 1 << 10}, {"|mi|mebi|", 1 << 20}, {"|gi|gibi|", 1 << 30},
    };
    for (size_t split = 0; split <= strlen(unit); split++)
        for (size_t i = 0; i < COUNT_OF(prefixes); i++)
            if (is_one_of(prefixes[i].spellings, unit, split) && is_spelt(spellings, unit + split))
                return prefixes[i].factor;
    return 0;
}

bool parse_fraction(const char *text, double *value, struct error *error)
{
    struct quantity quantity;
    if (!read_quantity(text, false, &quantity, error))
        return false;
    const bool percent = is_spelt("|%|percent|", quantity.unit);
    if (quantity.unit[0] && !percent)
        return fail(error, "'%s' is not a plain number; write one such as 0.25, 25%% or 1e-9",
                    text);
    *value = (double)(percent ? quantity.number / 100 : quantity.number);
    return true;
}

static bool parse_whole(const char *text, const char *units, const char *advice, uint64_t least,
                        uint64_t most, uint64_t *value, struct error *error)
{
    struct quantity quantity;
    if (!read_quantity(text, true, &quantity, error))
        return false;
    const long double factor = prefixed(quantity.unit, units);
    if (factor == 0)
        return fail(error, "'%s' has the wrong unit; %s", text, advice);
    const long double number = quantity.number * factor;
    if (fabsl(number - roundl(number)) > 1e-6L)
        return fail(error, "'%s' is not a whole number; round it", text);
    if (roundl(number) < least || roundl(number) > most)
        return fail(error, "'%s' is out of range; give %" PRIu64 " to %" PRIu64, text, least, most);
    *value = (uint64_t)roundl(number);
    return true;
}

bool parse_count(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error)
{
    return parse_whole(text, "||p|pkt|pkts|packet|packets|frame|frames|cell|cells|",
                       "this is a count, of packets for instance, and not of bytes or time", least,
                       most, value, error);
}

bool parse_bytes(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error)
{
    return parse_whole(text, "||b|byte|bytes|octet|octets|",
                       "give bytes, such as 1500, 15 kB or 64 KiB", least, most, value, error);
}

bool parse_seconds(const char *text, double *seconds, struct error *error)
{
    static const struct scale units[] = {
        {"|ns|nsec|nsecs|nanosecond|nanoseconds|", 1e-9L},
        {"|us|µs|μs|usec|µsec|μsec|usecs|microsecond|microseconds|", 1e-6L},
        {"|ms|msec|msecs|millisecond|milliseconds|", 1e-3L},
        {"|s|sec|secs|second|seconds|", 1},
        {"|min|mins|minute|minutes|", 60},
        {"|h|hour|hours|", 3600},
    };
    struct quantity quantity;
    if (!read_quantity(text, false, &quantity, error))
        return false;
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (is_spelt(units[i].spellings, quantity.unit) ||
            (!quantity.unit[0] && !quantity.number)) {
            *seconds = (double)(quantity.number * units[i].factor);
            return *seconds <= 1e9 || fail(error, "'%s' is too long a time", text);
        }
    }
    return fail(error, "'%s' is not a time; give a unit, as in 5 ms (ns, us, ms, s, min, h)", text);
}
