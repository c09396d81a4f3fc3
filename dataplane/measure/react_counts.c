#include "dataplane/measure/react_counts.h"

#include <math.h>

/* A round trip that so small a share of the flows show is not taken to stand for the rest. */
#define FEWEST_TIMED 0.1
#define OUTLYING 0.1

void react_counts_subtract(struct react_counts *counts, const struct react_counts *earlier)
{
    counts->epochs -= earlier->epochs;
    for (uint32_t class = 0; class < MAX_CLASSES; class ++)
        for (uint32_t i = 0; i < REACT_COUNTS; i++)
            counts->classes[class][i] -= earlier->classes[class][i];
}

static double share(double part, double whole)
{
    return whole > 0 ? fmin(fmax(part / whole, 0), 1) : 0;
}

/* The mean round trip of the bucket that holds this share of the flows, from the lowest. */
static double rtt_quantile(const double counts[REACT_COUNTS], double quantile)
{
    const double *flows = counts + REACT_TIMED_FLOWS;
    double timed = 0, below = 0;
    for (uint32_t i = 0; i < RTT_BUCKETS; i++)
        timed += flows[i];
    for (uint32_t i = 0; timed > FEWEST_TIMED * counts[REACT_FLOWS] && i < RTT_BUCKETS; i++)
        if ((below += flows[i]) > quantile * timed)
            return counts[REACT_RTT_SUMS + i] / flows[i];
    return 0;
}

struct react_summary react_summarise(const struct react_counts *all, uint32_t class)
{
    const double *counts = all->classes[class], flows = counts[REACT_FLOWS];
    struct react_summary summary = {
        .tcp_share = share(counts[REACT_TCP_BYTES], counts[REACT_BYTES]),
        .quic_share = share(counts[REACT_QUIC_BYTES], counts[REACT_BYTES]),
        .bulk_share = share(counts[REACT_BULK_BYTES], counts[REACT_LONG_BYTES]),
        .bulk_time = share(counts[REACT_BULK_EPOCHS], all->epochs),
        .bulk_flows = counts[REACT_BULK_EPOCHS] > 0 ? flows / counts[REACT_BULK_EPOCHS] : 0,
        .opaque_share = share(counts[REACT_OPAQUE_FLOWS], flows),
        .ecn_share = share(counts[REACT_ECN_FLOWS], flows),
        .excess_share = share(counts[REACT_EXCESS_FLOWS], flows),
        .slowed_share = share(counts[REACT_SLOWED_FLOWS], flows),
        .rtt_low_s = rtt_quantile(counts, OUTLYING),
        .rtt_high_s = rtt_quantile(counts, 1 - OUTLYING),
    };
    summary.reacting_share =
        fmin(summary.tcp_share + summary.quic_share + summary.bulk_share * summary.opaque_share, 1);
    return summary;
}
