/* What is known of the senders in each class (docs/traffic.md): counts, and what they come to. */
#pragma once

#include <stdbool.h>

#include "dataplane/engine/mark.h"

/* Bucket b holds round trips of 2^b to 2^(b + 1) microseconds. */
enum { RTT_BUCKETS = 23 };

enum react_count {
    /* Of the packets that were looked at. The others may be TCP in a tunnel, or anything else. */
    REACT_BYTES,
    REACT_TCP_BYTES,
    REACT_QUIC_BYTES,
    /* Of the same packets, in epochs that have ended. */
    REACT_LONG_BYTES,
    REACT_BULK_BYTES,
    /* Bulk flows, summed over those epochs: all of them, and those of which each thing holds. */
    REACT_FLOWS,
    REACT_OPAQUE_FLOWS,
    REACT_ECN_FLOWS,
    REACT_EXCESS_FLOWS,
    REACT_SLOWED_FLOWS,
    REACT_BULK_EPOCHS, /* that had any */
    /* By bucket, the flows whose round trip is known, and the sum of those in seconds. */
    REACT_TIMED_FLOWS,
    REACT_RTT_SUMS = REACT_TIMED_FLOWS + RTT_BUCKETS,
    REACT_COUNTS = REACT_RTT_SUMS + RTT_BUCKETS,
};

/* Counts only grow, so two snapshots can be subtracted. Most are estimates, and so not whole. */
struct react_counts {
    double epochs;
    double classes[MAX_CLASSES][REACT_COUNTS];
};

void react_counts_subtract(struct react_counts *counts, const struct react_counts *earlier);

/* All 0 for a class in which no packet's headers were looked at. */
struct react_summary {
    double reacting_share, tcp_share, quic_share; /* of the class's bytes */
    double bulk_share;                            /* of its bytes in long frames */
    double bulk_time;                             /* the share of the time with bulk flows */
    double bulk_flows;                            /* on average, in that time */
    /* Shares of the bulk flows. Those that are not TCP or QUIC are answered, as tunnels are. */
    double opaque_share, ecn_share, excess_share;
    double slowed_share;          /* they sent data again or heeded a mark, or may have unseen */
    double rtt_low_s, rtt_high_s; /* without the lowest and highest tenth; 0 if unknown */
};

static inline bool react_has_seen(const struct react_counts *counts, uint32_t class)
{
    return counts->classes[class][REACT_BYTES] > 0;
}

struct react_summary react_summarise(const struct react_counts *counts, uint32_t class);
