/* The store for any rules, with CoDel, flows and subscribers; store.h has the idea. */
#pragma once

#include <stddef.h>

#include "dataplane/engine/engine.h"

/* `memory` is zeroed, and has the size that linked_bytes gives: 0 if that is too much. */
size_t linked_bytes(const struct engine_rules *rules, uint32_t places);
void linked_init(struct engine *engine, uint32_t places, void *memory);
void linked_copy(struct engine *to, const struct engine *from);

void linked_offer(struct engine *engine, uint64_t now, void *const handles[],
                  const uint32_t lengths[], const uint8_t marks[], const struct packet_id ids[],
                  uint32_t count);
uint32_t linked_serve(struct engine *engine, uint64_t before, uint32_t most);
uint64_t linked_next_start(const struct engine *engine);
uint32_t linked_waiting(const struct engine *engine, uint32_t lane);
void linked_discard_all(struct engine *engine);

/* Moves the packets and the standings, whichever store each engine has. */
void adopt_packets(struct engine *engine, struct engine *old, const uint8_t heirs[]);
