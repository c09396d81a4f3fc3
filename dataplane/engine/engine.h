/*
 * One port's buffer, admission rules, scheduler and shaper (docs/queue.md has the rules).
 *
 * The engine has no clock and does no I/O. Packets are opaque handles, and time is a count of
 * nanoseconds that never goes back. At an instant `now`, a caller
 *   1. serves before `now`, until engine_serve gives nothing,
 *   2. offers the arrivals of that instant,
 *   3. and may serve before `now + 1`, if no more will arrive at `now`.
 * Only engine_create and engine_destroy allocate or free.
 */
#pragma once

#include "dataplane/engine/rules.h"
#include "dataplane/engine/stats.h"

enum { ENGINE_BURST = 64, MAX_PACKET_LENGTH = 1 << 30 };

struct engine;

/* `inherited` is the most packets that engine_adopt may bring, else 0. NULL without memory. */
struct engine *engine_create(const struct engine_rules *rules, uint32_t inherited);
void engine_destroy(struct engine *engine);

/* Touches all of the engine's memory, so that the packet path meets no page fault. */
void engine_prefault(struct engine *engine);
uint64_t engine_bytes(const struct engine *engine);

/*
 * `lose` gets every packet that is dropped, at most ENGINE_BURST at a time, before the call that
 * dropped it returns. It must not call the engine. Without one, handles are just forgotten.
 */
typedef void engine_loss_handler(void *context, void *const handles[], uint32_t count);
void engine_on_loss(struct engine *engine, engine_loss_handler *lose, void *context);

/* Judges up to ENGINE_BURST arrivals in order. `ids` may be NULL: one flow, without ECN. */
void engine_offer(struct engine *engine, uint64_t now, void *const handles[],
                  const uint32_t lengths[], const uint8_t marks[], const struct packet_id ids[],
                  uint32_t count);

/*
 * Starts the services, at most `most` <= ENGINE_BURST, that are due to start before `before`.
 * Returns how many packets are ready for the device, and points `handles` at them. Unless that
 * is 0, answer with engine_taken before any other call.
 */
uint32_t engine_serve(struct engine *engine, uint64_t before, uint32_t most, void ***handles);

/* The lane of each ready packet, plus MARK_CONGESTED if it must leave with CE. */
const uint8_t *engine_ready_marks(const struct engine *engine);

/*
 * The device took the first `count` ready packets. The rest stay queued and keep their places,
 * engine_serve hands them out again, and service pauses, earning no credit, until they are gone.
 */
void engine_taken(struct engine *engine, uint64_t now, uint32_t count);

/*
 * No service starts before this time: 0 while paused, UINT64_MAX with nothing queued. Without
 * caps one starts just then, rounded down. With caps, serving before that time + 1 gives a packet
 * that starts just then, or else nothing, and a later time here.
 */
uint64_t engine_next_start(const struct engine *engine);

/* Drops all that is queued, as DROP_LINK: for a dead link, and for shutting down. */
void engine_discard_all(struct engine *engine);

uint32_t engine_occupancy(const struct engine *engine, uint64_t now);
uint32_t engine_waiting(const struct engine *engine, uint32_t lane);
void engine_snapshot(const struct engine *engine, uint64_t now, struct engine_stats *stats);

struct subscriber_stats engine_subscriber_stats(const struct engine *engine, uint64_t now,
                                                uint32_t node);

/*
 * Makes `to` carry on as `from` would. Both were created alike, and neither is paused. `to` keeps
 * its own loss handler and its own counts of what was offered, sent and dropped.
 */
void engine_copy(struct engine *to, const struct engine *from);

/*
 * A live change, in three steps.
 *
 * 1. Where both have trees, and on any thread: old node n goes on as node_heirs[n]. If that is
 *    NO_NODE, its packets pass to the default leaf.
 * 2. The unused engine takes over the packets, accounts and clock of `old`. Old class c goes on
 *    as class heirs[c]; several may share one heir. From here on only `engine` may be used.
 * 3. Call engine_adopt_more, between bursts, until it returns false. Each call moves a bounded
 *    part of the tree. Only then may `old` be destroyed, subscribers read, or this one replaced.
 */
void engine_name_heirs(struct engine *engine, struct engine *old, const uint32_t node_heirs[]);
void engine_adopt(struct engine *engine, struct engine *old, const uint8_t heirs[]);
bool engine_adopt_more(struct engine *engine);
