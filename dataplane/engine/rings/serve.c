/* The schedulers. Priority picks a class, and says for how many packets that choice will stand. */
#include "dataplane/engine/state.h"

struct turn {
    uint32_t class, most;
};

/* Strict priority is the case with no impatient class. */
static inline struct turn priority_turn(const struct engine *engine, uint32_t open)
{
    struct turn turn = {(uint32_t)__builtin_ctz(open) / COLOURS, ENGINE_BURST};
    FOR_EACH_BIT (class, engine->impatient) {
        const uint32_t patience = engine->rules.classes[class].impatience;
        if (engine->rings.counters[class] >= patience && open & class_lanes(class))
            return (struct turn){class, 1};
        if (class != turn.class && open & class_lanes(class))
            turn.most = min32(turn.most, patience - (uint32_t)engine->rings.counters[class]);
    }
    return turn;
}

/* A class that waits for its own cap loses no patience. */
static inline void update_counters(struct engine *engine, uint32_t open, uint32_t served_class,
                                   uint32_t served)
{
    FOR_EACH_BIT (class, engine->impatient) {
        const uint32_t patience = engine->rules.classes[class].impatience;
        const uint64_t counter = engine->rings.counters[class];
        uint64_t next = counter + (open & class_lanes(class) ? served : 0);
        if (class == served_class)
            next = counter > patience ? counter - patience : 0;
        engine->rings.counters[class] = class_is_waiting(&engine->rings, class) ? next : 0;
    }
}

static inline void move_head(struct engine *engine, uint32_t index, uint32_t served)
{
    struct lane *lane = &engine->rings.lanes[index];
    engine->accounts[index].sent += served;
    lane->head += served;
    engine->rings.present &= ~((uint32_t)(lane->head == lane->tail) << index);
}

/* An empty ring starts again from its first slot, which is still in the cache. */
static inline void empty_class(struct engine *engine, uint32_t first_lane)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        struct lane *lane = &engine->rings.lanes[first_lane + colour];
        engine->accounts[first_lane + colour].sent += lane_length(lane);
        lane->head = lane->tail = 0;
    }
    engine->rings.present &= ~(3U << first_lane);
}

/* How many packets can be taken before a ring wraps, so that the merge need not look. */
static inline uint32_t before_wrap(const struct lane *lane, uint32_t ring_mask)
{
    const uint32_t to_end = ring_mask + 1 - (lane->head & ring_mask);
    return to_end | -(uint32_t)(lane_length(lane) < to_end);
}

/*
 * Returns the older of two packets and moves past it, adding 1 to `lane` if it is b's. Colours
 * come at random, so this must not branch, and only assembly keeps a compiler from doing so.
 */
static inline const struct slot *take_older(const struct slot **a, const struct slot **b,
                                            size_t *lane)
{
    const struct slot *older = *a;
    size_t chosen = *lane;
    __asm__("cmp %[a_order], %[b_order]\n\t"
            "cmovb %[b], %[older]\n\t"
            "cmovae %[a_next], %[a]\n\t"
            "cmovb %[b_next], %[b]\n\t"
            "adc $0, %[lane]"
            : [a] "+&r"(*a), [b] "+&r"(*b), [older] "+&r"(older), [lane] "+r"(chosen)
            : [a_order] "m"((*a)->order), [b_order] "r"((*b)->order), [a_next] "r"(*a + 1),
              [b_next] "r"(*b + 1)
            : "cc");
    *lane = chosen;
    return older;
}

/* Serves one class, merging its two colours in arrival order, and returns how many packets. */
static inline uint32_t serve_class(struct engine *engine, uint32_t class, uint64_t before,
                                   uint32_t most)
{
    const uint32_t first_lane = lane_of(class, COMMITTED), ring_mask = engine->rings.mask;
    const struct lane *committed = &engine->rings.lanes[first_lane], *excess = committed + 1;
    /* With these behind the last packets, an empty ring always loses the comparison. */
    lane_slot(&engine->rings, committed, committed->tail)->order = UINT64_MAX;
    lane_slot(&engine->rings, excess, excess->tail)->order = UINT64_MAX;

    const struct slot *next_committed = lane_slot(&engine->rings, committed, committed->head);
    const struct slot *next_excess = lane_slot(&engine->rings, excess, excess->head);
    most = min32(most, min32(before_wrap(committed, ring_mask), before_wrap(excess, ring_mask)));
    const uint64_t divisor = engine->shaper.divisor;
    struct class_waits *waits = &engine->waits[class];
    struct wire_time start = engine->wire_free;
    uint64_t waited = 0, waited_rest = 0;
    const size_t first = engine->ready_count;
    const uint32_t waiting = lane_length(committed) + lane_length(excess);
    const size_t end = first + min32(most, waiting);
    size_t at = first;
    do {
        size_t lane = first_lane;
        const struct slot *slot = take_older(&next_committed, &next_excess, &lane);
        const uint32_t length = slot->length;
        engine->ready[at] = slot->handle;
        engine->ready_marks[at] = (uint8_t)lane;
        engine->ready_lengths[at] = length;
        engine->rings.sent_bytes[lane] += length;
        const uint64_t wait = start.ns - slot->arrival;
        waited += wait;
        waited_rest += start.rest;
        waits->buckets[fine_wait_bucket(wait)]++;
        start = wire_time_add(start, shaper_time(&engine->shaper, length), divisor);
    } while (++at < end && start.ns < before);

    const uint32_t served = (uint32_t)(at - first);
    /* A branch, so that the next class can be chosen before this one's merge has finished. */
    if (served == waiting) {
        empty_class(engine, first_lane);
    } else {
        const uint32_t served_excess =
            (uint32_t)(next_excess - lane_slot(&engine->rings, excess, excess->head));
        move_head(engine, first_lane + COMMITTED, served - served_excess);
        move_head(engine, first_lane + EXCESS, served_excess);
    }
    waits->whole_ns += waited;
    waits->rest += (double)(int64_t)waited_rest;
    engine->wire_free = start;
    engine->ready_count = (uint32_t)at;
    engine->waiting -= served;
    return served;
}

/* Orders a lane by its oldest packet, and names it in the low bits. An empty one comes last. */
static inline uint64_t head_key(const struct rings *rings, uint32_t index)
{
    const struct lane *lane = &rings->lanes[index];
    return (lane_slot(rings, lane, lane->head)->order * MAX_LANES + index) |
           -(uint64_t)(lane->head == lane->tail);
}

static inline void serve_oldest(struct engine *engine, uint64_t before, uint32_t most)
{
    struct rings *rings = &engine->rings;
    const uint32_t lanes = engine->rules.class_count * COLOURS;
    uint64_t keys[MAX_LANES] = {0};
    for (uint32_t index = 0; index < lanes; index++)
        keys[index] = head_key(rings, index);
    for (; engine->waiting && engine->wire_free.ns < before && engine->ready_count < most;
         engine->waiting--) {
        uint64_t least = UINT64_MAX;
        for (uint32_t index = 0; index < lanes; index += COLOURS)
            least = min64(least, min64(keys[index + COMMITTED], keys[index + EXCESS]));
        const uint32_t index = least % MAX_LANES;
        const struct slot *slot = lane_slot(rings, &rings->lanes[index], rings->lanes[index].head);
        start_service(engine, slot->handle, slot->length, index, slot->arrival);
        move_head(engine, index, 1);
        keys[index] = head_key(rings, index);
    }
}

/* Orders a class by its turn, and names its older lane in the low bits. An empty one comes last. */
static inline uint64_t turn_key(const struct rings *rings, uint32_t class)
{
    const uint64_t oldest =
        min64(head_key(rings, lane_of(class, COMMITTED)), head_key(rings, lane_of(class, EXCESS)));
    return (rings->leads[class] * MAX_LANES + oldest % MAX_LANES) | -(oldest >> 63);
}

/* Serves a step of classes with weights, whose clock starts at 0, and returns how many packets. */
static __attribute__((noinline)) uint32_t serve_step(struct engine *engine, uint32_t peers,
                                                     uint64_t before, uint32_t most)
{
    struct rings *rings = &engine->rings;
    const uint32_t first = (uint32_t)__builtin_ctz(peers) / COLOURS;
    const uint32_t end = (31 ^ (uint32_t)__builtin_clz(peers)) / COLOURS + 1;
    uint64_t keys[MAX_CLASSES], clock = 0;
    for (uint32_t class = first; class < end; class ++)
        keys[class] = turn_key(rings, class);
    uint32_t served = 0;
    do {
        uint64_t least = UINT64_MAX;
        for (uint32_t class = first; class < end; class ++)
            least = min64(least, keys[class]);
        if (least == UINT64_MAX || clock > LONGEST_CLOCK)
            break;
        const uint32_t index = least % MAX_LANES, class = index / COLOURS;
        const struct slot *slot = lane_slot(rings, &rings->lanes[index], rings->lanes[index].head);
        clock = least / MAX_LANES;
        rings->leads[class] =
            clock + rings->byte_shares[class] * wire_bytes(&engine->shaper, slot->length);
        start_service(engine, slot->handle, slot->length, index, slot->arrival);
        move_head(engine, index, 1);
        keys[class] = turn_key(rings, class);
    } while (++served < most && engine->wire_free.ns < before);
    /* No class falls behind the clock, so an idle one builds up no credit. */
    for (uint32_t class = first; class < end; class ++)
        rings->leads[class] = max64(rings->leads[class], clock) - clock;
    engine->waiting -= served;
    return served;
}

/* Serves the class whose turn it is among the `open` lanes. */
static inline void serve_turn(struct engine *engine, uint32_t open, uint64_t before, uint32_t most)
{
    struct rings *rings = &engine->rings;
    struct turn turn = priority_turn(engine, open);
    const bool is_capped = rings->capped & class_lanes(turn.class);
    const uint64_t now = engine->wire_free.ns;
    /* A turn adds its waits up in 64 bits, which waits of nine years could overflow. */
    turn.most = is_capped || before > UINT64_MAX / ENGINE_BURST ? 1 : turn.most;
    turn.most = min32(turn.most, most - engine->ready_count);
    const uint32_t peers = rings->peers[turn.class];
    const uint32_t served = peers ? serve_step(engine, peers, before, turn.most)
                                  : serve_class(engine, turn.class, before, turn.most);
    update_counters(engine, open, turn.class, served);
    if (SELDOM(is_capped)) {
        const uint32_t bytes =
            wire_bytes(&engine->shaper, engine->ready_lengths[engine->ready_count - 1]);
        bucket_charge(&rings->caps[turn.class], rings->paces[turn.class],
                      capped_amount(engine->rules.classes[turn.class].max_rate, bytes), now);
    }
}

uint32_t rings_serve(struct engine *engine, uint64_t before, uint32_t most)
{
    const uint32_t first = (uint32_t)__builtin_ctz(engine->rings.present) / COLOURS;
    if (engine->rules.scheduler == SCHEDULER_FIFO && engine->rings.present & ~class_lanes(first))
        serve_oldest(engine, before, most);
    while (engine->rings.present && engine->wire_free.ns < before && engine->ready_count < most) {
        uint64_t until = before; /* a turn also ends when a cap opens */
        const uint32_t open = rings_open_lanes(&engine->rings, engine->wire_free.ns, &until);
        if (open)
            serve_turn(engine, open, until, most);
        else if (until < before)
            forfeit_credit(engine, until);
        else
            break;
    }
    return engine->ready_count;
}
