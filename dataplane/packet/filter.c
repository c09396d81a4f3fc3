#include "dataplane/packet/filter.h"

enum { SNAPSHOT_LENGTH = 262144 };

bool filter_compile(const char *expression, struct bpf_program *program, struct error *error)
{
    pcap_t *ethernet = pcap_open_dead(DLT_EN10MB, SNAPSHOT_LENGTH);
    if (!ethernet)
        return fail(error, "out of memory");
    const bool compiled = pcap_compile(ethernet, program, expression, 1, PCAP_NETMASK_UNKNOWN) == 0;
    if (!compiled)
        error_format(error, "%s; write a tcpdump filter, such as udp port 5060",
                     pcap_geterr(ethernet));
    pcap_close(ethernet);
    return compiled;
}
