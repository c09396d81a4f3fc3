#include "dataplane/config/units.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* Cuts "/s" and its kin off the end; false if there is none. */
static bool cut_per_second(char *unit)
{
    for (char *at = unit; *at; at++) {
        if (is_spelt("|/s|/sec|/second|persecond|persec|ps|", at)) {
            *at = '\0';
            return true;
        }
    }
    return false;
}

bool parse_rate(const char *text, struct rate *rate, struct error *error)
{
    struct quantity quantity;
    if (!read_quantity(text, false, &quantity, error))
        return false;
    char *unit = quantity.unit;
    const bool per_second = cut_per_second(unit);
    long double factor = prefixed(unit, per_second ? "|bit|bits|b|" : "|bit|bits|");
    const char *last = unit + strlen(unit) - (*unit != '\0');
    /* To tc, mbps is megabytes. Only a lower-case b behind a proper SI prefix is safe. */
    const bool doubtful = *last == 'B' || (*last == 'b' && *unit && strchr("mgt", *unit));
    if ((factor != 0 && doubtful) || prefixed(unit, "|byte|bytes|") != 0)
        return fail(error,
                    "'%s' may mean bytes a second, as it does to tc; give bits, as in "
                    "100 Mbit/s or 100 Mbps",
                    text);
    rate->unit = factor != 0 ? RATE_BITS : RATE_PACKETS;
    if (factor == 0 && per_second)
        factor = prefixed(unit, "|p|pkt|pkts|packet|packets|f|frames|cells|");
    if (factor == 0)
        return fail(error, "'%s' is not a rate; give a unit, as in 100 Mbit/s or 10 kpps", text);
    const long double milli = roundl(quantity.number * factor * 1000);
    if (milli < (rate->unit == RATE_BITS ? 1000 : 1) || milli > 1e16L)
        return fail(error, "'%s' is out of range; give a rate above 0, up to 10 Tbit/s", text);
    rate->milli = (uint64_t)milli;
    return true;
}

bool parse_limit(const char *text, struct limit *limit, struct error *error)
{
    const char *unit = text + strlen(text);
    while (unit > text && isalpha((unsigned char)unit[-1]))
        unit--;
    if (prefixed(unit, "|b|byte|bytes|octet|octets|") != 0) {
        limit->unit = LIMIT_BYTES;
        return parse_bytes(text, 1, UINT64_C(1) << 40, &limit->value, error);
    }
    if (prefixed(unit, "||p|pkt|pkts|packet|packets|frame|frames|") != 0) {
        limit->unit = LIMIT_PACKETS;
        return parse_count(text, 1, MAX_BUFFER, &limit->value, error);
    }
    double seconds = 0;
    if (!parse_seconds(text, &seconds, error) || seconds < 1e-9)
        return fail(error, "cannot use '%s'; write a limit like 100 packets, 96 kB or 20 ms", text);
    *limit = (struct limit){(uint64_t)llround(seconds * 1e9), LIMIT_NS};
    return true;
}
