#include "dataplane/config/addresses.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool parse_length(const char *text, uint32_t bits, uint32_t *length)
{
    uint32_t mask = 0;
    if (bits == 32 && inet_pton(AF_INET, text, &mask) == 1) {
        mask = ntohl(mask);
        *length = (uint32_t)__builtin_popcount(mask);
        return (~mask & (~mask + 1)) == 0;
    }
    const size_t digits = strspn(text, "0123456789");
    *length = (uint32_t)strtoul(text, NULL, 10);
    return digits >= 1 && digits <= 3 && !text[digits] && *length <= bits;
}

bool parse_prefix(const char *text, struct prefix *prefix, struct error *error)
{
    char address[INET6_ADDRSTRLEN] = "";
    const size_t slash = strcspn(text, "/");
    if (slash < sizeof address)
        memcpy(address, text, slash);
    const bool is_ipv6 = strchr(address, ':');
    *prefix = (struct prefix){.version = is_ipv6 ? 6 : 4};
    if (inet_pton(is_ipv6 ? AF_INET6 : AF_INET, address, prefix->address) != 1)
        return fail(error,
                    "'%.60s' is not an IP address or prefix; write it like 192.0.2.0/24 or "
                    "2001:db8::/32%s",
                    text, *text == '0' || strstr(address, ".0") ? ", without leading zeros" : "");
    const uint32_t bits = is_ipv6 ? 128 : 32;
    uint32_t length = 0;
    if (!is_ipv6 && !text[slash] && prefix->address[0] == 255 &&
        parse_length(text, bits, &length) && length < bits)
        return fail(error, "'%s' is a netmask; join it to its address, as in 192.0.2.0/%u", text,
                    length);
    length = bits;
    if (text[slash] && !parse_length(text + slash + 1, bits, &length))
        return fail(error, "'%.60s' has a wrong length; give /0 to /%u", text, bits);
    prefix->length = (uint8_t)length;
    for (uint32_t byte = length / 8; byte < bits / 8; byte++)
        prefix->address[byte] &= byte == length / 8 ? (uint8_t)(0xff00 >> length % 8) : 0;
    return true;
}

struct prefix_text format_prefix(const struct prefix *prefix)
{
    struct prefix_text out;
    inet_ntop(prefix->version == 4 ? AF_INET : AF_INET6, prefix->address, out.text,
              sizeof out.text);
    const size_t used = strlen(out.text);
    snprintf(out.text + used, sizeof out.text - used, "/%u", prefix->length);
    return out;
}
