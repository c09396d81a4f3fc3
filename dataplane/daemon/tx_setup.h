/* Builds and takes down a TX port, while no core polls it. */
#pragma once

#include "dataplane/poll/tx_port.h"

/* `backlog` is how many packets can pile up in the queue or ring during a stall. */
void tx_port_add_source(struct tx_port *tx, struct rx_source source, uint32_t backlog);

/* Mbufs that such a source can hold, itself and in its part of the spill. */
uint32_t source_capacity(uint32_t backlog);

void tx_port_destroy(struct tx_port *tx);

/* Frees what is left in the ring. */
void rx_queue_drop_held(struct rx_queue *rx);
