/*
 * An XDP port's counts since the start. The program's counters only ever rise, and are kept by
 * bank and lane; a live change gives lanes new meanings, and the ledger follows the classes.
 */
#pragma once

#include <jansson.h>

#include "dataplane/config/config.h"
#include "dataplane/xdp/verdict.h"

struct ledger_entry {
    uint64_t arrived, dropped, dropped_bytes, received, lost;
};

struct ledger {
    struct ledger_entry totals[SLOTS];
    struct {
        struct ledger_entry read[SLOTS]; /* the counters when last posted */
        uint8_t slot_now[SLOTS];
    } banks[XDP_BANKS];
};

void ledger_init(struct ledger *ledger);

/* Takes in what a bank's counters have gained. */
void ledger_post(struct ledger *ledger, uint32_t bank, const struct xdp_counters *counters,
                 const uint64_t received[SLOTS]);

/* Puts the sockets' loss, as it was before the last posts, down to classes as far as is certain. */
void ledger_assign_loss(struct ledger *ledger, uint64_t ring_lost);

/*
 * `bank` is about to count for the classes of `port`, where it was `old`. Either may have none.
 * The other bank's late counts still go to the right class.
 */
void ledger_change(struct ledger *ledger, uint32_t bank, const struct port_config *old,
                   const struct port_config *port);

json_t *ledger_json(const struct ledger *ledger, const struct port_config *port);
