/* The table of a port's accounts, for stats and replay. */
#pragma once

#include "control/output/render.h"

/* `port` is in the shape of accounts_json. */
void render_accounts(FILE *out, const json_t *port);

/* What the forwarder has lately seen of senders that react; nothing if there were none. */
void render_senders(FILE *out, const json_t *port);

/* Each counter of loss outside the buffers that is not 0, from the forwarder's `stats`. */
void render_outside_losses(FILE *out, const json_t *stats);
