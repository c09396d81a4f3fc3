/* The times in a text trace: numbers, clock times, and dates with clock times. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define NS_PER_DAY INT64_C(86400000000000)

enum time_form { TIME_NUMBER, TIME_CLOCK, TIME_DATE };

struct timestamp {
    enum time_form form;
    int64_t ns;      /* the number, or the time of day in UTC */
    int64_t period;  /* after which a clock starts again */
    int64_t days[2]; /* since 1970, read month first and day first; alike if only one can be */
    bool has_fraction, has_unit;
};

/*
 * A bare number counts `unit_ns`, exactly to the nanosecond. Its last point or comma is the
 * decimal mark, unless that is `group_mark`, which may be 0.
 */
bool timestamp_parse(const char *text, int64_t unit_ns, char group_mark, struct timestamp *stamp);

/* Whether a word that follows a clock time belongs to it, as PM and UTC do. */
bool is_clock_suffix(const char *word);

/* Follows a file's times over midnight. Start with {0}. */
struct timeline {
    bool started;
    struct timestamp last;
    int64_t midnight;
};

/* False if the time is out of range. */
bool timeline_place(struct timeline *timeline, const struct timestamp *stamp, int64_t *ns);
