#include "dataplane/config/lists.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"
#include "dataplane/config/units.h"

enum { DSCPS = 64 };

const char LIST_SEPARATORS[] = ", ;\t\"'";
const char *const port_protocol_names[PORT_PROTOCOLS] = {"tcp", "udp", "sctp"};

static const char *const dscp_names[DSCPS] = {
    [0] = "CS0",   [1] = "LE",    [8] = "CS1",   [10] = "AF11", [12] = "AF12", [14] = "AF13",
    [16] = "CS2",  [18] = "AF21", [20] = "AF22", [22] = "AF23", [24] = "CS3",  [26] = "AF31",
    [28] = "AF32", [30] = "AF33", [32] = "CS4",  [34] = "AF41", [36] = "AF42", [38] = "AF43",
    [40] = "CS5",  [44] = "VA",   [46] = "EF",   [48] = "CS6",  [56] = "CS7",
};

static bool find_dscp(const char *name, uint32_t *value)
{
    if (!strcasecmp(name, "BE") || !strcasecmp(name, "DF") || !strcasecmp(name, "default"))
        name = "CS0";
    for (*value = 0; *value < DSCPS; ++*value)
        if (dscp_names[*value] && strcasecmp(name, dscp_names[*value]) == 0)
            return true;
    return false;
}

static bool parse_member(const char *text, uint32_t limit, uint32_t *value, struct error *error)
{
    if (limit == DSCPS && find_dscp(text, value))
        return true;
    char *end = NULL;
    const uint64_t number = strtoul(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    if (!isdigit((unsigned char)*text) || *end)
        return fail(error, "cannot read '%s'; give numbers from 0 to %u%s", text, limit - 1,
                    limit == DSCPS ? ", or names such as EF, AF41 and CS1" : "");
    if (limit == DSCPS && number >= limit && number < 256 && number % 4 == 0)
        return fail(error, "%s is above 63; if it is a TOS byte, write %u", text,
                    (uint32_t)number / 4);
    *value = (uint32_t)number;
    return number < limit || fail(error, "%s is out of range; give 0 to %u", text, limit - 1);
}

char *closed_up(const char *text, char joiner)
{
    char *copy = must_format("%s", text), *out = copy;
    for (; *text; text++) {
        const bool beside =
            text[strspn(text, " \t")] == joiner || (out > copy && out[-1] == joiner);
        if (!isblank((unsigned char)*text) || !beside)
            *out++ = *text;
    }
    *out = '\0';
    return copy;
}

static bool parse_range(char *item, uint32_t limit, uint32_t *first, uint32_t *last,
                        struct error *error)
{
    char *dash = *item ? strchr(item + 1, '-') : NULL;
    if (dash)
        *dash = '\0';
    if (!parse_member(item, limit, first, error) ||
        !parse_member(dash ? dash + 1 : item, limit, last, error))
        return false;
    return *first <= *last ||
           fail(error, "the range %u-%u runs backwards; swap its ends", *first, *last);
}

/* Starts strtok_r on a list, which must not be empty. */
static char *first_item(char *list, char **rest, struct error *error)
{
    char *item = strtok_r(list, LIST_SEPARATORS, rest);
    if (!item)
        error_format(error, "the list is empty; name a value, or remove the line");
    return item;
}

bool parse_set(const char *text, uint32_t limit, uint64_t set[], struct error *error)
{
    char *copy AUTO_FREE = closed_up(text, '-');
    char *rest = NULL, *item = first_item(copy, &rest, error);
    if (!item)
        return false;
    for (; item; item = strtok_r(NULL, LIST_SEPARATORS, &rest)) {
        uint32_t first = 0, last = 0;
        if (!parse_range(item, limit, &first, &last, error))
            return false;
        for (uint32_t value = first; value <= last; value++)
            set[value / 64] |= UINT64_C(1) << value % 64;
    }
    return true;
}

bool parse_remark(const char *text, bool is_excess, struct remark *remark, struct error *error)
{
    char *copy AUTO_FREE = must_format("%s", text);
    char *rest = NULL, *item = first_item(copy, &rest, error);
    if (!item)
        return false;
    for (; item; item = strtok_r(NULL, LIST_SEPARATORS, &rest)) {
        uint32_t dscp = 0;
        if (strcasecmp(item, "dei") == 0 && !is_excess)
            return fail(error, "DEI marks a frame as excess; write excess-remark = dei");
        if (strcasecmp(item, "dei") == 0) {
            remark->sets_dei = true;
            continue;
        }
        if (!parse_member(item, DSCPS, &dscp, error))
            return false;
        if (remark->sets_dscp)
            return fail(error, "a packet has only one DSCP; name one");
        remark->sets_dscp = true;
        remark->dscp = (uint8_t)dscp;
    }
    return true;
}

/* Leaves the numbers in `*item`, and gives the set of protocols that they are of. */
static bool cut_protocol(char **item, uint32_t *protocols, struct error *error)
{
    char *name = *item, *slash = strchr(name, '/');
    *protocols = 1U << PORTS_TCP | 1U << PORTS_UDP;
    if (!slash)
        return isdigit((unsigned char)*name) ||
               fail(error,
                    "cannot read '%s'; write ports like udp/5060, tcp/443 or udp/16384-32767",
                    name);
    *slash = '\0';
    if (isdigit((unsigned char)*name))
        name = slash + 1;
    else
        *item = slash + 1;
    for (uint32_t protocol = 0; protocol < PORT_PROTOCOLS; protocol++) {
        *protocols = 1U << protocol;
        if (strcasecmp(name, port_protocol_names[protocol]) == 0)
            return true;
    }
    return fail(error, "unknown protocol '%s'; write tcp, udp or sctp, as in udp/5060", name);
}

bool parse_ports(const char *text, uint32_t class, struct endpoints *endpoints, struct error *error)
{
    char *joined AUTO_FREE = closed_up(text, '-');
    char *copy AUTO_FREE = closed_up(joined, '/');
    char *rest = NULL, *item = first_item(copy, &rest, error);
    if (!item)
        return false;
    for (; item; item = strtok_r(NULL, LIST_SEPARATORS, &rest)) {
        const bool bare = !strchr(item, '/');
        uint32_t protocols = 0, first = 0, last = 0;
        if (!cut_protocol(&item, &protocols, error) ||
            !parse_range(item, UINT16_MAX + 1, &first, &last, error))
            return false;
        /* In "tcp/80, 443" it could be of that protocol or of both. */
        if (bare && strchr(text, '/'))
            return fail(error, "%s has no protocol; give each port one, as in tcp/80, tcp/443",
                        item);
        FOR_EACH_BIT (protocol, protocols)
            endpoints_add_range(endpoints, (struct port_range){first, last, protocol, class});
    }
    return true;
}

static bool has(const uint64_t set[], uint32_t value)
{
    return set[value / 64] >> value % 64 & 1;
}

char *format_set(const uint64_t set[], uint32_t limit)
{
    char *text = must_allocate(limit + 1, sizeof "AF11, "), *out = text;
    for (uint32_t first = 0; first < limit; first++) {
        if (!has(set, first))
            continue;
        uint32_t last = first;
        while (last + 1 < limit && has(set, last + 1))
            last++;
        const char *comma = out == text ? "" : ", ";
        if (last > first)
            out += sprintf(out, "%s%u-%u", comma, first, last);
        else if (limit == DSCPS && dscp_names[first])
            out += sprintf(out, "%s%s", comma, dscp_names[first]);
        else
            out += sprintf(out, "%s%u", comma, first);
        first = last;
    }
    return text;
}

static bool add_size(const char *size, double weight, struct size_mix *mix, struct error *error)
{
    uint64_t bytes = 0;
    if (!parse_bytes(size, 1, MAX_MODELLED_FRAME, &bytes, error))
        return false;
    if (mix->count == MAX_SIZES)
        return fail(error, "a mix may have %d sizes at most; merge some", MAX_SIZES);
    mix->sizes[mix->count].bytes = (uint32_t)bytes;
    mix->sizes[mix->count].share = weight;
    mix->count += weight > 0;
    return true;
}

bool parse_size_mix(const char *text, struct size_mix *mix, struct error *error)
{
    static const char *const form =
        "write 64, imix, or SIZE:WEIGHT pairs as in 60:7, 590:4, 1514:1";
    *mix = (struct size_mix){0};
    if (strcasecmp(text, "imix") == 0)
        text = "60:7, 590:4, 1514:1";
    if (!strchr(text, ':'))
        return add_size(text, 1, mix, error) || fail(error, "%s; or %s", error->text, form + 6);

    char *copy AUTO_FREE = closed_up(text, ':');
    double total = 0;
    for (char *item = copy; *(item += strspn(item, LIST_SEPARATORS));) {
        char *colon = strchr(item, ':');
        if (!colon || strcspn(item, ",;") < (size_t)(colon - item))
            return fail(error, "'%s' lacks a weight; %s", item, form);
        char *end = colon + 1 + strcspn(colon + 1, LIST_SEPARATORS), *next = end + (*end != '\0');
        *colon = *end = '\0';
        double weight = 0;
        if (!parse_fraction(colon + 1, &weight, error) || !add_size(item, weight, mix, error))
            return false;
        total += weight;
        item = next;
    }
    for (uint32_t i = 0; i < mix->count; i++)
        mix->sizes[i].share /= total;
    return (total > 0 && total < 1e100) || fail(error, "the weights make no mix; %s", form);
}

static bool parse_host_rule(const char *text, struct host_rule *rule, struct error *error)
{
    static const char *const words[] = {[HOST_ARP] = "arp", [HOST_LLDP] = "lldp", [HOST_ND] = "nd"};
    for (rule->kind = 0; rule->kind < COUNT_OF(words); rule->kind++)
        if (strcasecmp(text, words[rule->kind]) == 0)
            return true;
    const bool tcp = strncasecmp(text, "tcp/", 4) == 0;
    if (tcp || strncasecmp(text, "udp/", 4) == 0) {
        uint64_t port = 0;
        const bool read = parse_count(text + 4, 1, UINT16_MAX, &port, error);
        rule->kind = tcp ? HOST_TCP : HOST_UDP;
        rule->port = (uint16_t)port;
        return read;
    }
    rule->kind = strchr(text, ':') ? HOST_IPV6 : HOST_IPV4;
    return inet_pton(rule->kind == HOST_IPV6 ? AF_INET6 : AF_INET, text, rule->address) == 1 ||
           fail(error, "cannot read '%s'; list arp, lldp, nd, IP addresses, tcp/PORT or udp/PORT",
                text);
}

bool parse_host_rules(const char *text, struct port_config *port, struct error *error)
{
    char *copy AUTO_FREE = must_format("%s", text);
    char *rest = NULL;
    for (char *item = strtok_r(copy, LIST_SEPARATORS, &rest); item;
         item = strtok_r(NULL, LIST_SEPARATORS, &rest)) {
        if (port->host_rule_count == MAX_HOST_RULES)
            return fail(error, "the limit is %d entries; name fewer", MAX_HOST_RULES);
        if (!parse_host_rule(item, &port->host_rules[port->host_rule_count++], error))
            return false;
    }
    return true;
}
