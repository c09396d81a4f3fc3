/* The values that describe TCP senders. An error says what is wrong; the caller adds the place. */
#pragma once

#include "dataplane/config/config.h"

/* "20 ms", "10-80 ms", "500 us to 2 ms". */
bool parse_round_trips(const char *text, struct tcp_config *tcp, struct error *error);

/* "cubic", "cubic, bbr", "cubic:3, bbr:1". */
bool parse_tcp_mix(const char *text, struct tcp_config *tcp, struct error *error);
