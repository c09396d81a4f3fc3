/* `match` filters: tcpdump's language, compiled by libpcap for Ethernet frames. */
#pragma once

#include <pcap/pcap.h>

#include "dataplane/base/error.h"

/* Release the program with pcap_freecode. */
bool filter_compile(const char *expression, struct bpf_program *program, struct error *error);
