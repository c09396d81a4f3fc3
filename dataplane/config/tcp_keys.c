#include "dataplane/config/tcp_keys.h"

#include <ctype.h>
#include <string.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"
#include "dataplane/config/lists.h"

enum { LONGEST_ROUND_TRIP_S = 10 };

const char *const tcp_names[] = {"cubic", "reno", "bbr", NULL};

/* Cuts a range in two, and returns its second end; NULL if it is one value. */
static char *cut_range(char *text)
{
    for (char *at = text + 1; *at; at++) {
        const bool dash = *at == '-' && tolower((unsigned char)at[-1]) != 'e';
        if (dash || strncmp(at, "..", 2) == 0 || strncasecmp(at, "to", 2) == 0) {
            *at = '\0';
            return trim(at + (dash ? 1 : 2));
        }
    }
    return NULL;
}

bool parse_round_trips(const char *text, struct tcp_config *tcp, struct error *error)
{
    char *first AUTO_FREE = must_format("%s", text);
    const char *second = cut_range(first);
    struct quantity least, most;
    if (!parse_seconds(second ? second : first, &tcp->most_rtt_s, error) ||
        !read_quantity(second ? second : first, false, &most, error) ||
        !read_quantity(first, false, &least, error))
        return false;
    char *with_unit AUTO_FREE = must_format("%s%s", first, *least.unit ? "" : most.unit);
    if (!parse_seconds(with_unit, &tcp->least_rtt_s, error))
        return false;
    if (tcp->least_rtt_s > tcp->most_rtt_s)
        return fail(error, "the range '%s' runs backwards; swap its ends", text);
    return (tcp->least_rtt_s >= 1e-6 && tcp->most_rtt_s <= LONGEST_ROUND_TRIP_S) ||
           fail(error, "'%s' is out of range; give 1 us to %d s", text, LONGEST_ROUND_TRIP_S);
}

bool parse_tcp_mix(const char *text, struct tcp_config *tcp, struct error *error)
{
    static const char form[] = "write cubic, reno or bbr, or a mix such as cubic:3, bbr:1";
    char *copy AUTO_FREE = closed_up(text, ':');
    char *rest = NULL;
    double total = 0;
    for (char *item = strtok_r(copy, LIST_SEPARATORS, &rest); item;
         item = strtok_r(NULL, LIST_SEPARATORS, &rest)) {
        const char *name = strsep(&item, ":");
        uint32_t kind = 0;
        while (kind < TCP_KINDS && strcasecmp(name, tcp_names[kind]) != 0)
            kind++;
        if (kind == TCP_KINDS)
            return fail(error, "there is no model of '%s'; %s", name, form);
        double weight = 1;
        if (item && !parse_fraction(item, &weight, error))
            return false;
        tcp->shares[kind] += weight;
        total += weight;
    }
    if (!(total > 0 && total < 1e100))
        return fail(error, "the weights make no mix; %s", form);
    for (uint32_t kind = 0; kind < TCP_KINDS; kind++)
        tcp->shares[kind] /= total;
    return true;
}
