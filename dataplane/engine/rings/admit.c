/*
 * Thresholds and pushout. A burst is judged in stretches within which the rules cannot change
 * their answer for a lane, so the loop over a stretch needs no branch on class or outcome.
 */
#include <string.h>

#include "dataplane/engine/state.h"

struct burst {
    void *const *handles;
    const uint32_t *lengths;
    const uint8_t *marks;
    uint64_t now;
    size_t count, judged;
    void **lost;
    size_t lost_count;
};

static inline struct lane *count_arrival(struct engine *engine, const struct burst *burst, size_t i)
{
    struct lane *lane = &engine->rings.lanes[burst->marks[i]];
    lane->offered++;
    lane->offered_bytes += burst->lengths[i];
    return lane;
}

/* Writes the packet behind the lane's last one; it joins them only if `admitted` is 1. */
static inline void append(struct lane *lane, uint32_t ring_mask, struct slot slot,
                          uint32_t admitted)
{
    const uint32_t tail = lane->tail;
    struct slot *to = &lane->slots[tail & ring_mask];
    to->handle = slot.handle;
    to->arrival = slot.arrival;
    to->order = slot.order;
    to->length = slot.length;
    lane->tail = tail + admitted;
    __builtin_prefetch(to + 4, 1);
}

static inline struct slot slot_for(const struct burst *burst, uint64_t first_order, size_t i)
{
    return (struct slot){burst->handles[i], burst->now, first_order + i, burst->lengths[i]};
}

/* Each occupancy from `first` up to `end` was found once. */
static inline void count_found_run(struct engine *engine, uint32_t first, uint32_t end)
{
    engine->found_steps[min32(first, EXACT_OCCUPANCIES)]++;
    engine->found_steps[min32(end, EXACT_OCCUPANCIES)]--;
    for (first = max32(first, EXACT_OCCUPANCIES); first < end;) {
        const uint32_t bucket = occupancy_bucket(first);
        const uint32_t next = min32(occupancy_bucket_floor(bucket + 1), end);
        engine->found[bucket] += next - first;
        first = next;
    }
}

static inline bool any_red(const uint8_t marks[], uint32_t count)
{
    uint64_t seen = 0, eight = 0;
    uint32_t i = 0;
    for (; i + sizeof eight <= count; i += sizeof eight, seen |= eight)
        memcpy(&eight, marks + i, sizeof eight);
    for (; i < count; i++)
        seen |= marks[i];
    return seen & UINT64_MAX / 255 * MARK_RED;
}

/* The usual case: the whole burst fits below every threshold. */
static inline void admit_all(struct engine *engine, const struct burst *burst, uint32_t occupancy)
{
    const uint32_t ring_mask = engine->rings.mask;
    const uint64_t first_order = engine->next_order;
    uint32_t present = engine->rings.present;
    for (size_t i = 0; i < burst->count; i++) {
        const struct slot slot = slot_for(burst, first_order, i);
        present |= 1U << burst->marks[i];
        append(count_arrival(engine, burst, i), ring_mask, slot, 1);
    }
    engine->rings.present = present;
    engine->waiting += burst->count;
    engine->high_water = max32(engine->high_water, occupancy + burst->count);
    count_found_run(engine, occupancy, occupancy + burst->count);
}

/* Judges arrivals until the buffer is full, and returns the occupancy. */
static inline uint32_t fill(struct engine *engine, struct burst *burst, uint32_t start)
{
    const uint32_t buffer = engine->rules.buffer, ring_mask = engine->rings.mask;
    const uint64_t first_order = engine->next_order;
    uint32_t occupancy = start, present = 0;
    size_t i = 0;
    uint32_t refusals[ENGINE_BURST + 1], *refusal = refusals;
    for (; i < burst->count && occupancy < buffer; i++) {
        const uint32_t mark = burst->marks[i];
        struct lane *lane = count_arrival(engine, burst, i);
        const uint32_t admitted = occupancy < lane->limit;
        append(lane, ring_mask, slot_for(burst, first_order, i), admitted);
        present |= admitted << mark_lane(mark);
        *refusal = occupancy * ENGINE_BURST + i;
        refusal += !admitted;
        occupancy += admitted;
    }
    for (const uint32_t *each = refusals; each < refusal; each++) {
        struct lane *lane = &engine->rings.lanes[burst->marks[*each % ENGINE_BURST]];
        lane->over_limit++;
        lane->refused_bytes += burst->lengths[*each % ENGINE_BURST];
        engine->found[occupancy_bucket(*each / ENGINE_BURST)]++;
        burst->lost[burst->lost_count++] = burst->handles[*each % ENGINE_BURST];
    }
    burst->judged = i;
    engine->rings.present |= present;
    engine->waiting += occupancy - start;
    count_found_run(engine, start, occupancy);
    return occupancy;
}

/* Who may push out whom in a full buffer, and for how many admissions that stays true. */
struct eviction {
    uint32_t victim;
    uint32_t evictors; /* a set of lanes */
    uint32_t most;
};

static inline uint32_t evictable(const struct lane *lane)
{
    return lane_length(lane) > lane->reserve ? lane_length(lane) - lane->reserve : 0;
}

static bool evicted_sooner(const struct engine *engine, uint32_t a, uint32_t b)
{
    const struct lane *x = &engine->rings.lanes[a], *y = &engine->rings.lanes[b];
    if (engine->rules.pushout == PUSHOUT_OLDEST)
        return lane_slot(&engine->rings, x, x->head)->order <
               lane_slot(&engine->rings, y, y->head)->order;
    return lane_slot(&engine->rings, x, x->tail - 1)->order >
           lane_slot(&engine->rings, y, y->tail - 1)->order;
}

static inline struct eviction plan_eviction(const struct engine *engine)
{
    uint32_t exposed = engine->rings.present;
    FOR_EACH_BIT (index, engine->reserved)
        exposed &= ~((uint32_t)!evictable(&engine->rings.lanes[index]) << index);
    struct eviction plan = {0};
    if (!exposed)
        return plan;
    plan.victim = cheapest_lane(engine, exposed);
    plan.most = evictable(&engine->rings.lanes[plan.victim]);
    plan.evictors = engine->worth_more[plan.victim];
    FOR_EACH_BIT (peer, engine->worth_same[plan.victim] & exposed) {
        plan.most = 1;
        if (evicted_sooner(engine, peer, plan.victim))
            plan.victim = peer;
    }
    FOR_EACH_BIT (needy, engine->reserved & ~plan.evictors) {
        if (lane_length(&engine->rings.lanes[needy]) < engine->rings.lanes[needy].reserve) {
            plan.evictors |= 1U << needy;
            plan.most = 1;
        }
    }
    return plan;
}

static inline void evict(struct engine *engine, uint32_t victim, uint32_t count, uint64_t bytes)
{
    struct lane *lane = &engine->rings.lanes[victim];
    if (engine->rules.pushout == PUSHOUT_OLDEST)
        lane->head += count;
    else
        lane->tail -= count;
    engine->accounts[victim].dropped[DROP_PUSHED_OUT] += count;
    engine->accounts[victim].dropped_bytes += bytes;
    engine->rings.present &= ~((uint32_t)(lane->head == lane->tail) << victim);
    engine->rings.counters[mark_class(victim)] &=
        -(uint64_t)class_is_waiting(&engine->rings, mark_class(victim));
}

/* Judges arrivals to a full buffer while the plan holds. Each costs itself or a victim. */
static inline void push_out(struct engine *engine, struct burst *burst, uint32_t occupancy,
                            struct eviction plan)
{
    const uint32_t ring_mask = engine->rings.mask;
    const uint64_t first_order = engine->next_order;
    const struct lane *victims = &engine->rings.lanes[plan.victim];
    const bool oldest = engine->rules.pushout == PUSHOUT_OLDEST;
    const uint32_t first_victim = oldest ? victims->head : victims->tail - 1;
    const uint32_t step = oldest ? 1 : UINT32_MAX;
    uint32_t entered = 0, present = 0;
    uint64_t evicted_bytes = 0;
    size_t i = burst->judged;
    for (; i < burst->count && entered < plan.most; i++) {
        const uint32_t index = mark_lane(burst->marks[i]);
        struct lane *lane = count_arrival(engine, burst, i);
        const uint32_t within = occupancy < lane->limit;
        const uint32_t admitted = within & plan.evictors >> index;
        const uintptr_t own = (uintptr_t)burst->handles[i];
        const struct slot *victim = &victims->slots[(first_victim + step * entered) & ring_mask];
        burst->lost[burst->lost_count++] =
            (void *)(own ^ ((own ^ (uintptr_t)victim->handle) & -(uintptr_t)admitted));
        evicted_bytes += victim->length & -admitted;
        lane->refused_bytes += burst->lengths[i] & (admitted - 1);
        append(lane, ring_mask, slot_for(burst, first_order, i), admitted);
        present |= admitted << index;
        lane->over_limit += !within;
        lane->full += within - admitted;
        entered += admitted;
    }
    burst->judged = i;
    engine->rings.present |= present;
    evict(engine, plan.victim, entered, evicted_bytes);
}

static inline void refuse_the_rest(struct engine *engine, struct burst *burst, uint32_t occupancy)
{
    for (size_t i = burst->judged; i < burst->count; i++) {
        struct lane *lane = count_arrival(engine, burst, i);
        const uint32_t within = occupancy < lane->limit;
        lane->over_limit += !within;
        lane->full += within;
        lane->refused_bytes += burst->lengths[i];
        burst->lost[burst->lost_count++] = burst->handles[i];
    }
}

/* Returns how many packets are lost. */
static inline uint32_t judge_each(struct engine *engine, struct burst burst, uint32_t occupancy)
{
    occupancy = fill(engine, &burst, occupancy);
    engine->high_water = max32(engine->high_water, occupancy);
    engine->found[occupancy_bucket(occupancy)] += burst.count - burst.judged;
    while (engine->rules.pushout != PUSHOUT_OFF && burst.judged < burst.count) {
        const struct eviction plan = plan_eviction(engine);
        if (!plan.most)
            break;
        push_out(engine, &burst, occupancy, plan);
    }
    refuse_the_rest(engine, &burst, occupancy);
    return burst.lost_count;
}

static inline void offer(struct engine *engine, uint64_t now, void *const handles[],
                         const uint32_t lengths[], const uint8_t marks[], uint32_t count)
{
    void *lost[ENGINE_BURST];
    const struct burst burst = {handles, lengths, marks, now, count, 0, lost, 0};
    forfeit_credit(engine, now);
    const uint32_t occupancy = occupancy_at(engine, now);
    if (occupancy + count <= engine->rings.open_below && !any_red(marks, count))
        admit_all(engine, &burst, occupancy);
    else
        report_losses(engine, lost, judge_each(engine, burst, occupancy));
    engine->next_order += count;
}

static __attribute__((flatten, noinline)) void offer_run(struct engine *engine, uint64_t now,
                                                         void *const handles[],
                                                         const uint32_t lengths[],
                                                         const uint8_t marks[], uint32_t count)
{
    /* A simulation offers packets one at a time, and gets a copy of the code without the loops. */
    if (count == 1)
        offer(engine, now, handles, lengths, marks, 1);
    else
        offer(engine, now, handles, lengths, marks, count);
}

/* An empty class admits one packet, whatever its limit. */
static inline bool reaches_limit(const struct engine *engine, uint32_t class, uint32_t more)
{
    const struct lane *lanes = &engine->rings.lanes[lane_of(class, COMMITTED)];
    return lane_length(&lanes[COMMITTED]) + lane_length(&lanes[EXCESS]) + more >=
           max64(engine->rules.classes[class].limit.value, 1);
}

/* The meter and the threshold come first, and take the blame if they would have refused it. */
static inline void refuse_at_limit(struct engine *engine, const struct burst *burst, size_t i)
{
    const uint32_t occupancy = occupancy_at(engine, burst->now);
    struct lane *lane = count_arrival(engine, burst, i);
    const uint32_t within = occupancy < lane->limit;
    lane->over_limit += !within;
    engine->accounts[mark_lane(burst->marks[i])].dropped[DROP_LIMIT] += within;
    lane->refused_bytes += burst->lengths[i];
    engine->found[occupancy_bucket(occupancy)]++;
    report_losses(engine, &burst->handles[i], 1);
}

/* Parts a burst into runs within which no class could pass its limit, were all admitted. */
static __attribute__((noinline)) void offer_within_limits(struct engine *engine, uint64_t now,
                                                          void *const handles[],
                                                          const uint32_t lengths[],
                                                          const uint8_t marks[], uint32_t count)
{
    const struct burst burst = {handles, lengths, marks, now, count, 0, NULL, 0};
    const uint32_t limited = engine->rings.limited;
    uint8_t in_run[MAX_CLASSES] = {0};
    uint32_t first = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!SELDOM(limited >> mark_lane(marks[i]) & 1))
            continue;
        const uint32_t class = mark_class(marks[i]);
        if (!reaches_limit(engine, class, in_run[class]++))
            continue;
        if (i > first)
            offer_run(engine, now, handles + first, lengths + first, marks + first, i - first);
        memset(in_run, 0, sizeof in_run);
        if (reaches_limit(engine, class, 0)) {
            refuse_at_limit(engine, &burst, i);
            first = i + 1;
        } else {
            in_run[class] = 1;
            first = i;
        }
    }
    offer_run(engine, now, handles + first, lengths + first, marks + first, count - first);
}

void rings_offer(struct engine *engine, uint64_t now, void *const handles[],
                 const uint32_t lengths[], const uint8_t marks[], uint32_t count)
{
    if (engine->rings.limited)
        offer_within_limits(engine, now, handles, lengths, marks, count);
    else
        offer_run(engine, now, handles, lengths, marks, count);
}
