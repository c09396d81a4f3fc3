#include "control/traffic/trace/header_cells.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"
#include "dataplane/config/lists.h"
#include "dataplane/packet/headers.h"

enum { PROTOCOL_EXPERIMENTAL = 253, TRANSPORT_HEADER = 20 };

uint64_t hash_of_text(const char *text)
{
    uint64_t hash = 0xcbf29ce484222325; /* FNV-1a */
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * 0x100000001b3;
    return hash;
}

/* "46", "0x2e", pandas' "46.0", the first of tshark's "46,0", and Wireshark's "Name (46)". */
static bool read_field(const char *text, uint32_t limit, uint32_t *value)
{
    const char *bracket = strrchr(text, '(');
    if (!isdigit((unsigned char)*text) && bracket)
        text = bracket + 1;
    char *end = NULL;
    const uint64_t number = strtoul(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    if (*end == '.')
        end += 1 + strspn(end + 1, "0");
    *value = (uint32_t)number;
    return isdigit((unsigned char)*text) && strchr(",) ", *end) && number < limit;
}

/* A name as in a config, or as Wireshark spells it out. */
static bool read_dscp_name(const char *text, uint32_t *value)
{
    static const char *const spelt_out[][2] = {
        {"Expedited Forwarding", "EF"}, {"EF PHB", "EF"},       {"Class Selector ", "CS"},
        {"Assured Forwarding ", "AF"},  {"Lower Effort", "LE"}, {"Best Effort", "BE"},
        {"Voice Admit", "VA"},          {"VOICE-ADMIT", "VA"},  {"", ""}};
    size_t i = 0;
    while (strncasecmp(text, spelt_out[i][0], strlen(spelt_out[i][0])) != 0)
        i++;
    text += strlen(spelt_out[i][0]);
    char name[16];
    snprintf(name, sizeof name, "%s%.*s", spelt_out[i][1], (int)strcspn(text, ","), text);
    uint64_t set = 0;
    struct error unused;
    if (!parse_set(name, NO_DSCP, &set, &unused) || !set || set & (set - 1))
        return false;
    *value = (uint32_t)__builtin_ctzll(set);
    return true;
}

static bool read_ecn_name(const char *text, uint32_t *value)
{
    static const char *const names[] = {"|not-ect|not ect|notect|not ecn-capable transport|",
                                        "|ect(1)|ect1|ecn-capable transport codepoint '01'|",
                                        "|ect(0)|ect0|ect|ecn-capable transport codepoint '10'|",
                                        "|ce|congestion experienced|"};
    for (*value = 0; *value < COUNT_OF(names); ++*value)
        if (is_spelt(names[*value], text))
            return true;
    return false;
}

static bool read_fields(const struct row_values *values, uint32_t fields[ROLES],
                        struct error *error)
{
    static const struct {
        enum role role;
        uint32_t limit;
        bool (*read_name)(const char *text, uint32_t *value);
    } kinds[] = {
        {ROLE_DSCP, NO_DSCP, read_dscp_name},
        {ROLE_ECN, 4, read_ecn_name},
        {ROLE_TOS, 256, NULL},
        {ROLE_VLAN, NO_VLAN, NULL},
        {ROLE_PCP, NO_PCP, NULL},
        {ROLE_SOURCE_PORT, 65536, NULL},
        {ROLE_DESTINATION_PORT, 65536, NULL},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const enum role role = kinds[i].role;
        const char *text = values->text[role];
        if (text &&
            !(kinds[i].read_name && !isdigit((unsigned char)*text) &&
              kinds[i].read_name(text, &fields[role])) &&
            !read_field(text, kinds[i].limit, &fields[role]))
            return fail(error,
                        "'%.64s' is no %s; give 0 to %u, or say what the column is, as in "
                        "--columns %s=none",
                        text, role_names[role], kinds[i].limit - 1, role_names[role]);
    }
    return true;
}

/* Wireshark names the highest protocol that it finds, so this knows the commonest by name. */
static uint32_t read_protocol(const struct row_values *values)
{
    const struct heading *port = values->heading[ROLE_SOURCE_PORT];
    port = port ? port : values->heading[ROLE_DESTINATION_PORT];
    const char *text = values->text[ROLE_PROTOCOL];
    uint32_t number = 0;
    if (port && port->protocol)
        return port->protocol;
    if (!text)
        return port ? PROTOCOL_UDP : PROTOCOL_EXPERIMENTAL;
    if (read_field(text, 256, &number))
        return number;
    char start[4] = "";
    memcpy(start, text, strnlen(text, 3));
    if (strcasestr(text, ":tcp") ||
        (is_spelt("|tcp|tls|ssl|ssh|htt|smb|ftp|ipe|", start) && strcasecmp(text, "HTTP3") != 0))
        return PROTOCOL_TCP;
    return port || strcasestr(text, ":udp") || is_spelt("|udp|qui|htt|dns|rtp|dtl|ntp|", start)
               ? PROTOCOL_UDP
               : PROTOCOL_EXPERIMENTAL;
}

struct address {
    uint32_t version; /* 0 if the cell holds none */
    uint8_t bytes[16];
};

static struct address read_address(const char *text, struct oddities *oddities)
{
    struct address address = {0};
    if (!text)
        return address;
    char first[INET6_ADDRSTRLEN];
    snprintf(first, sizeof first, "%.*s", (int)strcspn(text, ","), text);
    address.version = inet_pton(AF_INET, first, address.bytes) == 1    ? 4
                      : inet_pton(AF_INET6, first, address.bytes) == 1 ? 6
                                                                       : 0;
    if (!address.version) {
        /* A reserved address of either version, which still tells flows apart. */
        const uint64_t hash = hash_of_text(text) << 8 | 0xf0;
        memcpy(address.bytes, &hash, sizeof hash);
        oddity_note(oddities, "'%.64s' is no IP address, so no prefix matches it", text);
    }
    return address;
}

bool headers_from_cells(const struct row_values *values, uint8_t space[MOST_HEADER_BYTES],
                        struct trace_packet *packet, struct oddities *oddities, struct error *error)
{
    const char *const *text = values->text;
    uint32_t fields[ROLES] = {0};
    if (!read_fields(values, fields, error))
        return false;
    const struct address ends[ENDS] = {read_address(text[ROLE_SOURCE], oddities),
                                       read_address(text[ROLE_DESTINATION], oddities)};
    const bool is_ipv6 = ends[SOURCE].version == 6 || ends[DESTINATION].version == 6;
    const uint32_t marks = (text[ROLE_DSCP] ? fields[ROLE_DSCP] << 2 : fields[ROLE_TOS] & ~3U) |
                           (text[ROLE_ECN] ? fields[ROLE_ECN] : fields[ROLE_TOS] & 3);
    memset(space, 0, MOST_HEADER_BYTES);
    uint8_t *ip = space + 14;
    if (text[ROLE_VLAN] || text[ROLE_PCP]) {
        frame_write16(ip - 2, TYPE_VLAN);
        frame_write16(ip, fields[ROLE_PCP] << 13 | fields[ROLE_VLAN]);
        ip += 4;
    }
    frame_write16(ip - 2, is_ipv6 ? TYPE_IPV6 : TYPE_IPV4);
    frame_write16(ip, is_ipv6 ? 0x6000 | marks << 4 : 0x4500 | marks);
    ip[is_ipv6 ? 6 : 9] = (uint8_t)read_protocol(values);
    const size_t size = is_ipv6 ? 16 : 4;
    uint8_t *transport = ip + (is_ipv6 ? IPV6_HEADER : IPV4_HEADER);
    memcpy(transport - 2 * size, ends[SOURCE].bytes, size);
    memcpy(transport - size, ends[DESTINATION].bytes, size);
    frame_write16(transport, fields[ROLE_SOURCE_PORT]);
    frame_write16(transport + 2, fields[ROLE_DESTINATION_PORT]);
    packet->frame = space;
    packet->captured = (uint32_t)(transport - space) + TRANSPORT_HEADER;
    return true;
}
