#include "dataplane/base/format.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>

static struct formatted printed(const char *format, double value, const char *prefix,
                                const char *unit)
{
    struct formatted out;
    const int length = snprintf(out.text, sizeof out.text, format, value);
    if (length > 0 && (size_t)length < sizeof out.text)
        snprintf(out.text + length, sizeof out.text - (size_t)length, "%s%s", prefix, unit);
    return out;
}

/* Three or four digits before the prefix that suits; `first` is the worth of prefixes[0]. */
static struct formatted scaled(double value, double first, const char *const prefixes[4],
                               const char *format, const char *unit)
{
    uint32_t step = 0;
    for (value /= first; fabs(value) >= 999.5 && step < 3; step++)
        value /= 1000;
    return printed(fabs(value) >= 999.5 ? "%.0f" : format, value, prefixes[step], unit);
}

struct formatted format_number(enum format format, double value)
{
    static const char *const large[4] = {" ", " k", " M", " G"}, *const bare[4] = {"", "k", "M",
                                                                                   "G"};
    static const char *const small[4] = {" n", " u", " m", " "};
    if (!isfinite(value))
        return (struct formatted){"-"};
    switch (format) {
    case FORMAT_COUNT:
        return printed("%.0f", value, "", "");
    case FORMAT_SHORT_COUNT:
        return value < 1e6 ? printed("%.0f", value, "", "") : scaled(value, 1, bare, "%.4g", "");
    case FORMAT_PROBABILITY:
        return printed(value == 0 ? "%.0f" : value < 1e-3 ? "%.2e" : "%#.3g", value, "", "");
    case FORMAT_PERCENT:
        return printed("%.1f", 100 * value, "", "%");
    case FORMAT_SECONDS:
        return value == 0 ? (struct formatted){"0 s"} : scaled(value, 1e-9, small, "%.3g", "s");
    case FORMAT_BIT_RATE:
        return scaled(value, 1, large, "%.4g", "bit/s");
    case FORMAT_PACKET_RATE:
        return scaled(value, 1, large, "%.4g", "pps");
    default:
        return printed(value == floor(value) && fabs(value) < 1e15 ? "%.0f" : "%.4g", value, "",
                       "");
    }
}
