/* IP prefixes as people write them. An error says what is wrong; the caller adds the place. */
#pragma once

#include <arpa/inet.h>

#include "dataplane/base/error.h"
#include "dataplane/packet/prefixes.h"

/*
 * "192.0.2.0/24", "192.0.2.0/255.255.255.0", "2001:db8::/32", or one address. Host bits are
 * cleared, as in "192.0.2.7/24". Leaves the value 0.
 */
bool parse_prefix(const char *text, struct prefix *prefix, struct error *error);

struct prefix_text {
    char text[INET6_ADDRSTRLEN + sizeof "/128"];
};

struct prefix_text format_prefix(const struct prefix *prefix);
