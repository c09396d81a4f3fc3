/* Who makes way for an arrival. */
#pragma once

#include "dataplane/engine/linked/store.h"

/* Whether a packet of this length would take a class that has a limit past it. */
bool passes_limit(const struct engine *engine, struct node *node, uint32_t class, uint32_t length);

/* For an arrival of an `fq-codel` class that passes its limit. */
void make_room_in_class(struct engine *engine, struct node *node, uint32_t lane, uint32_t length,
                        uint64_t flow, uint64_t now);

/* For an arrival to a full buffer. False if nobody has to make way for it. */
bool make_room_in_buffer(struct engine *engine, struct node *node, uint32_t lane, uint64_t flow,
                         uint64_t now);
