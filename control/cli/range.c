#include "control/cli/range.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"

static bool add_value(struct range *range, const char *value, struct error *error)
{
    if (range->count && strcmp(range->values[range->count - 1], value) == 0)
        return true;
    if (range->count == MAX_POINTS)
        return fail(error, "too many values; give at most %d", MAX_POINTS);
    if (!*value || strlen(value) >= MAX_POINT_TEXT)
        return fail(error,
                    "a value is %s; write a list such as 16,32,64, or a range such as 16..64",
                    *value ? "too long" : "missing");
    snprintf(range->values[range->count++], MAX_POINT_TEXT, "%s", value);
    return true;
}

/* A number, and the unit behind it, which has to agree with any that came before. */
static bool read_end(char *text, double *number, const char **unit, struct error *error)
{
    char *rest = text;
    *number = strtod(text, &rest);
    if (rest == text || !isfinite(*number))
        return fail(error, "'%s' is not a number; write FROM..TO or FROM..TO:STEP", text);
    rest = trim(rest);
    if (*rest && **unit && strcmp(rest, *unit) != 0)
        return fail(error, "'%s' and '%s' differ; give a range in one unit", *unit, rest);
    *unit = *rest ? rest : *unit;
    return true;
}

static bool spread(char *from_text, char *to_text, struct spacing spacing, struct range *range,
                   struct error *error)
{
    const char *unit = "";
    char *step_text = to_text;
    double from = 0, to = 0, step = 0;
    if (!read_end(from_text, &from, &unit, error) ||
        !read_end(strsep(&step_text, ":"), &to, &unit, error) ||
        (step_text && !read_end(step_text, &step, &unit, error)))
        return false;
    if (spacing.logarithmic && (step_text || from <= 0 || to <= 0))
        return fail(error, "--log takes neither a step nor an end of 0 or less; use --points");
    if (step_text && !(fabs(to - from) < step * MAX_POINTS))
        return fail(error, "the step is too small; a sweep has at most %d values", MAX_POINTS);

    const double steps = step_text ? fabs(to - from) / step : spacing.points - 1;
    for (uint32_t i = 0; i <= (uint32_t)(steps + 1e-9); i++) {
        const double part = i ? i / steps : 0;
        const double value =
            spacing.logarithmic ? from * pow(to / from, part) : from + (to - from) * part;
        const bool is_zero = fabs(value) < (spacing.whole ? 0.5 : 1e-12 * fabs(from));
        char *text AUTO_FREE = must_format(spacing.whole ? "%.0f%s%s" : "%.6g%s%s",
                                           is_zero ? 0 : value, strlen(unit) > 1 ? " " : "", unit);
        if (!add_value(range, text, error))
            return false;
    }
    return true;
}

bool range_parse(const char *text, struct spacing spacing, struct range *range, struct error *error)
{
    char *copy AUTO_FREE = must_format("%s", text);
    char *dots = strstr(copy, "..");
    range->count = 0;
    if (dots) {
        *dots = '\0';
        return spread(copy, dots + 2, spacing, range, error);
    }
    for (char *rest = copy; rest;)
        if (!add_value(range, trim(strsep(&rest, ",")), error))
            return false;
    return true;
}
