/* Police mode: an RFC 2698 meter for each subscriber, in front of the port's classes. */
#pragma once

#include "dataplane/engine/engine.h"

struct subscriber_meters;

/*
 * Meters start full, with their memory touched. `tree` must outlive them. `rules` gives the wire
 * bytes of a frame, and the classes that are exempt. NULL without memory.
 */
struct subscriber_meters *subscriber_meters_create(const struct tree_node tree[], uint32_t count,
                                                   const struct engine_rules *rules,
                                                   uint64_t burst_ns);
void subscriber_meters_destroy(struct subscriber_meters *meters);

/* As meters_apply, and before it. Each id's `subscriber` must be a leaf. */
void subscriber_meters_apply(struct subscriber_meters *meters, uint64_t now,
                             const uint32_t lengths[], const struct packet_id ids[],
                             uint8_t marks[], uint32_t count);

/* What a leaf's meter passed, as sent; of that the excess, as marked; and what it dropped. */
struct subscriber_stats subscriber_meters_stats(const struct subscriber_meters *meters,
                                                uint32_t leaf);

/*
 * A live change, in constant time: unused meters go on with the tokens and counts of `old`, where
 * `origins` is subscribers_map(new, old). Keep both until subscriber_meters_adopt_more, which
 * moves a bounded part on each call, returns false.
 */
void subscriber_meters_adopt(struct subscriber_meters *meters, const struct subscriber_meters *old,
                             const uint32_t origins[]);
bool subscriber_meters_adopt_more(struct subscriber_meters *meters);
