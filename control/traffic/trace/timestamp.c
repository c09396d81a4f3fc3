#include "control/traffic/trace/timestamp.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "control/traffic/trace/headings.h"
#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

static const char DIGITS[] = "0123456789";
static const int64_t SECOND = NS_PER_SECOND, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE;

/* Drops thousands marks, and makes the decimal mark a point. */
static bool normalise(const char *text, char group_mark, char *plain, size_t size)
{
    const char *point = strrchr(text, '.'), *comma = strrchr(text, ',');
    const char *mark = !point || (comma && comma > point) ? comma : point;
    if (mark && (*mark == group_mark || strchr(text, *mark) != mark))
        mark = NULL;
    size_t length = 0;
    for (const char *at = text; *at && length + 1 < size; at++) {
        if (!strchr(",.'_ ", *at) || at == mark)
            plain[length++] = at == mark ? '.' : *at;
        else if (*at == ' ' && !isdigit((unsigned char)at[1]))
            plain[length++] = *at;
        else if (at == text || *text == '0' || strspn(text, DIGITS) > 3 ||
                 strspn(at + 1, DIGITS) != 3)
            return false;
    }
    plain[length] = '\0';
    return length + 1 < size;
}

/* The whole part is kept apart, because a double cannot hold today's date in nanoseconds. */
struct decimal {
    long double whole, fraction, scale;
};

static const char *read_fraction(const char *at, struct decimal *number)
{
    int64_t fraction = 0, scale = 1;
    for (; isdigit((unsigned char)*at); at++) {
        if (scale < SECOND * SECOND) {
            fraction = fraction * 10 + (*at - '0');
            scale *= 10;
        }
    }
    number->fraction = fraction;
    number->scale = scale;
    return at;
}

static bool parse_number(const char *text, int64_t unit_ns, char group_mark,
                         struct timestamp *stamp)
{
    char plain[64] = "";
    if (group_mark || strpbrk(text, ",'_ ") || strchr(text, '.') != strrchr(text, '.')) {
        if (!normalise(text, group_mark, plain, sizeof plain))
            return false;
        text = plain;
    }
    const char *digits = text + (*text == '-' || *text == '+'), *at = digits;
    struct decimal number = {.scale = 1};
    for (; isdigit((unsigned char)*at); at++)
        number.whole = number.whole * 10 + (*at - '0');
    const bool has_point = *at == '.';
    at = read_fraction(at + has_point, &number);
    if (at - digits == has_point)
        return false;
    if (*at == 'e' || *at == 'E') {
        char *end = NULL;
        number.fraction = modfl(strtold(digits, &end), &number.whole);
        number.scale = 1;
        at = end;
    }
    stamp->has_fraction = number.fraction > 0;
    stamp->has_unit = *at != '\0';
    if (*at)
        unit_ns = time_unit_named(at + (*at == ' '));
    const long double ns = number.whole * unit_ns + rintl(number.fraction * unit_ns / number.scale);
    if (!unit_ns || !(ns < 9.2e18L))
        return false;
    stamp->ns = *text == '-' ? -(int64_t)ns : (int64_t)ns;
    return true;
}

static const char *read_digits(const char *at, size_t most, int32_t *value)
{
    *value = 0;
    for (; most && isdigit((unsigned char)*at); most--)
        *value = *value * 10 + (*at++ - '0');
    return at;
}

/* The numbers and the month's name that stand around a clock time, in their order. */
struct date_parts {
    uint32_t count;
    int32_t numbers[3];
    int32_t month; /* if it was named */
    bool year_first, dotted, counts_days;
};

static bool read_date_word(const char *word, size_t length, struct date_parts *date)
{
    static const char months[] = "janfebmaraprmayjunjulaugsepoctnovdec";
    char start[4] = "";
    memcpy(start, word, length < 3 ? length : 3);
    for (size_t month = 0; month < 12; month++)
        if (strncasecmp(start, months + 3 * month, 3) == 0)
            date->month = (int32_t)month + 1;
    date->counts_days |= is_spelt("|day|", start);
    return date->month || is_spelt("|t|day|mon|tue|wed|thu|fri|sat|sun|", start);
}

static bool read_date(const char *at, const char *end, struct date_parts *date)
{
    while (at < end) {
        const char *start = at;
        if (isdigit((unsigned char)*at)) {
            if (date->count == COUNT_OF(date->numbers))
                return false;
            at = read_digits(at, 4, &date->numbers[date->count]);
            date->year_first |= !date->count++ && at - start == 4;
            date->dotted |= *at == '.';
        } else if (isalpha((unsigned char)*at)) {
            while (isalpha((unsigned char)*at))
                at++;
            if (!read_date_word(start, (size_t)(at - start), date))
                return false;
        } else if (!strchr(" ,-./_", *at++)) {
            return false;
        }
    }
    return true;
}

/* Negative if there is no such day. */
static int64_t day_number(int32_t year, int32_t month, int32_t day)
{
    struct tm date = {.tm_year = year < 70    ? year + 100
                                 : year < 100 ? year
                                              : year - 1900,
                      .tm_mon = month - 1,
                      .tm_mday = day};
    const time_t seconds = timegm(&date);
    return date.tm_mon == month - 1 && date.tm_mday == day ? seconds / 86400 : -1;
}

static bool count_days(const struct date_parts *date, int64_t days[2])
{
    const int32_t *n = date->numbers;
    days[0] = days[1] = -1;
    if (date->counts_days && date->count == 1) {
        days[0] = n[0];
    } else if (date->month && date->count < 3) {
        days[0] = day_number(n[!date->year_first], date->month, n[date->year_first]);
    } else if (date->year_first && date->count == 3) {
        days[0] = day_number(n[0], n[1], n[2]);
    } else if (date->year_first && date->count == 2 && n[1] <= 366) {
        days[0] = day_number(n[0], 1, 1) + n[1] - 1; /* Wireshark's day of the year */
    } else if (date->count == 3) {
        days[0] = date->dotted ? -1 : day_number(n[2], n[0], n[1]);
        days[1] = day_number(n[2], n[1], n[0]);
    }
    for (uint32_t i = 0; i < 2; i++)
        days[i] = days[i] < 0 ? days[!i] : days[i];
    return days[0] >= 0;
}

/* AM or PM, a zone, and the year where ctime puts it. A zone's name is passed over. */
static bool read_suffix(const char *at, struct timestamp *stamp, struct date_parts *date)
{
    at += strspn(at, " ");
    if (strncasecmp(at, "AM", 2) == 0 || strncasecmp(at, "PM", 2) == 0)
        stamp->ns = stamp->ns % (12 * HOUR) + (toupper((unsigned char)*at) == 'P' ? 12 * HOUR : 0);
    at += strcspn(at, "+-0123456789,;|\t");
    if (*at == '+' || *at == '-') {
        int32_t hours = 0, minutes = 0;
        const int64_t sign = *at == '+' ? 1 : -1;
        at = read_digits(at + 1, 2, &hours);
        at = read_digits(at + (*at == ':'), 2, &minutes);
        stamp->ns -= sign * (hours * HOUR + minutes * MINUTE);
        at += strcspn(at, "0123456789,;|\t");
    }
    if (date->month && date->count == 1 && strspn(at, DIGITS) == 4)
        at = read_digits(at, 4, &date->numbers[date->count++]);
    return !*at;
}

static bool parse_clock(const char *text, const char *colon, struct timestamp *stamp)
{
    const char *start = colon;
    while (start > text && isdigit((unsigned char)start[-1]))
        start--;
    struct date_parts date = {0};
    if (start == colon || colon - start > 2 || !read_date(text, start, &date))
        return false;
    int32_t parts[3] = {0};
    uint32_t count = 1;
    const char *at = read_digits(start, 2, parts);
    while (count < 3 && *at == ':' && isdigit((unsigned char)at[1]))
        at = read_digits(at + 1, 2, &parts[count++]);
    struct decimal second = {.scale = 1};
    if ((*at == '.' || *at == ',') && isdigit((unsigned char)at[1]))
        at = read_fraction(at + 1, &second);
    /* Spreadsheets save a time with a fraction as minutes and seconds. */
    const bool lacks_hours = count == 2 && second.scale > 1;
    const int64_t seconds = ((int64_t)parts[0] * 60 + parts[1]) * 60 + parts[2];
    stamp->ns = (lacks_hours ? seconds / 60 : seconds) * SECOND +
                (int64_t)roundl(second.fraction * SECOND / second.scale);
    stamp->period = lacks_hours ? HOUR : NS_PER_DAY;
    stamp->has_fraction = second.fraction > 0;
    stamp->has_unit = true;
    stamp->form = date.count ? TIME_DATE : TIME_CLOCK;
    return count > 1 && parts[1] < 60 && parts[2] <= 60 && *at != ':' &&
           read_suffix(at, stamp, &date) && (!date.count || count_days(&date, stamp->days));
}

bool timestamp_parse(const char *text, int64_t unit_ns, char group_mark, struct timestamp *stamp)
{
    *stamp = (struct timestamp){0};
    const char *colon = strchr(text, ':');
    return colon ? parse_clock(text, colon, stamp) : parse_number(text, unit_ns, group_mark, stamp);
}

bool is_clock_suffix(const char *word)
{
    const size_t capitals = strspn(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    const bool zone =
        !word[capitals] && capitals >= 3 && capitals <= 4 && word[capitals - 1] == 'T';
    const bool offset = (*word == '+' || *word == '-') && strspn(word + 1, "0123456789:") >= 2;
    return zone || offset || is_spelt("|am|pm|utc|z|", word);
}

/* 01/02 followed by 02/02 is the next day, whichever number is the month. */
static int64_t days_between(const struct timestamp *from, const struct timestamp *to)
{
    int64_t shortest = to->days[0] - from->days[0];
    for (uint32_t i = 1; i < 4; i++) {
        const int64_t step = to->days[i / 2] - from->days[i % 2];
        shortest = llabs(step) < llabs(shortest) ? step : shortest;
    }
    return shortest;
}

bool timeline_place(struct timeline *timeline, const struct timestamp *stamp, int64_t *ns)
{
    __int128 midnight = timeline->midnight;
    const int64_t step = stamp->form == TIME_CLOCK ? stamp->ns - timeline->last.ns : 0;
    if (!timeline->started)
        midnight = (__int128)stamp->days[0] * NS_PER_DAY;
    else if (stamp->form == TIME_DATE)
        midnight += (__int128)days_between(&timeline->last, stamp) * NS_PER_DAY;
    else if (llabs(step) > stamp->period - stamp->period / 24 || step < -stamp->period / 2)
        midnight += step < 0 ? stamp->period : -stamp->period;
    *timeline = (struct timeline){true, *stamp, (int64_t)midnight};
    return midnight == timeline->midnight &&
           !__builtin_add_overflow(timeline->midnight, stamp->ns, ns);
}
