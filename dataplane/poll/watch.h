/* Shows frames to `weirctl record` and to the measurement of senders. Most bursts pass unseen. */
#pragma once

#include "dataplane/poll/tx_port.h"

void watch_sample(struct tx_port *tx, struct arrivals_view packets, uint32_t count, uint64_t now);

void watch_senders(const struct tx_port *tx, struct react *react, enum react_point point,
                   struct arrivals_view packets, uint32_t count);

/* Only for an arrival does `packets` need more than its mbufs. */
static inline void watch_if_due(const struct tx_port *tx, struct react *react,
                                enum react_point point, struct arrivals_view packets,
                                uint32_t count, uint64_t now)
{
    if (unlikely(react_due(react, point, now)))
        watch_senders(tx, react, point, packets, count);
}
