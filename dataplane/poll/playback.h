/*
 * Plays a stall back as if it had not happened: the backlog arrives spread over the gap, and
 * service goes on between the arrivals. Offered at once, it would overflow a buffer that the same
 * packets, on time, would not have filled.
 */
#pragma once

#include "dataplane/poll/tx_port.h"

/* From `polled_at` up to `now`, which it advances. Returns the number of packets that it moved. */
uint32_t play_back(struct tx_port *tx, uint64_t *now);
