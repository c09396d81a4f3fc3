/* Building an engine from its rules, and passing each call to the store that they need. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "dataplane/engine/linked/linked.h"
#include "dataplane/engine/state.h"

enum { PAGE = 4096, HUGE_PAGE = 2 << 20, ETHERNET_FRAME = 1514 };

bool rules_need_ids(const struct engine_rules *rules)
{
    bool needed = rules->node_count > 0;
    for (uint32_t class = 0; class < rules->class_count; class ++)
        needed |=
            rules->classes[class].queue != QUEUE_FIFO || rules->classes[class].l4s_threshold_ns;
    return needed;
}

bool rules_fit_rings(const struct engine_rules *rules)
{
    bool fit = !rules_need_ids(rules);
    for (const struct class_rules *class = rules->classes;
         class < rules->classes + rules->class_count; class ++)
        fit &= (!class->limit.unit || class->limit.unit == LIMIT_PACKETS) &&
               !(class->weight && class->max_rate.unit) &&
               !((class->weight || class->max_rate.unit) && rules->scheduler == SCHEDULER_FIFO);
    return fit;
}

bool rules_are_plain(const struct engine_rules *rules)
{
    bool plain = !rules_need_ids(rules);
    for (const struct class_rules *class = rules->classes;
         class < rules->classes + rules->class_count; class ++)
        plain &= !class->weight && !class->max_rate.unit && !class->limit.unit;
    return plain;
}

static void rank_lanes(struct engine *engine)
{
    const struct engine_rules *rules = &engine->rules;
    const uint32_t lanes = rules->class_count * COLOURS;
    for (uint32_t lane = 0; lane < lanes; lane++) {
        uint32_t position = 0;
        for (uint32_t other = 0; other < lanes; other++) {
            const uint64_t ours = lane_cheapness(rules, lane),
                           theirs = lane_cheapness(rules, other);
            engine->worth_more[lane] |= (uint32_t)(theirs < ours) << other;
            engine->worth_same[lane] |= (uint32_t)(theirs == ours && other != lane) << other;
            position += theirs > ours || (theirs == ours && other > lane);
        }
        engine->cheapest_first[position] = (uint8_t)lane;
        for (uint32_t byte = 0; byte < 256; byte++)
            engine->ranks_by_byte[lane / 8][byte] |= (byte >> lane % 8 & 1) << position;
    }
}

static void take_rules(struct engine *engine, const struct engine_rules *rules)
{
    engine->rules = *rules;
    engine->rules.full_frame = rules->full_frame ? rules->full_frame : ETHERNET_FRAME;
    for (uint32_t class = 0; class < rules->class_count; class ++) {
        engine->reserved |= (uint32_t)(rules->classes[class].reserve > 0)
                            << lane_of(class, COMMITTED);
        if (rules->scheduler == SCHEDULER_IMPATIENCE && rules->classes[class].impatience)
            engine->impatient |= 1U << class;
    }
    rank_lanes(engine);
    shaper_init(&engine->shaper, rules);
}

struct engine *engine_create(const struct engine_rules *rules, uint32_t inherited)
{
    const uint32_t places = max32(rules->buffer, inherited);
    const bool in_rings = rules_fit_rings(rules);
    const size_t own_bytes = whole_lines(offsetof(struct engine, waits) +
                                         rules->class_count * sizeof(struct class_waits));
    const size_t store_bytes = in_rings ? rings_bytes(rules, places) : linked_bytes(rules, places);
    /* calloc leaves pages untouched, so a large buffer costs a simulation only what it uses. */
    const size_t bytes = CACHE_LINE + own_bytes + store_bytes;
    char *memory = store_bytes ? calloc(bytes, 1) : NULL;
    if (!memory)
        return NULL;

    struct engine *engine = (struct engine *)(memory + (-(uintptr_t)memory % CACHE_LINE));
    engine->memory = memory;
    engine->memory_bytes = bytes;
    take_rules(engine, rules);
    if (in_rings)
        rings_init(&engine->rings, rules, places, (char *)engine + own_bytes);
    else
        linked_init(engine, places, (char *)engine + own_bytes);
    engine->rules.nodes = NULL;
    return engine;
}

void engine_destroy(struct engine *engine)
{
    if (engine)
        free(engine->memory);
}

void engine_prefault(struct engine *engine)
{
    volatile char *memory = engine->memory;
    /* Only a hint: a large tree is reached at random, and small pages make each miss dearer. */
    const uintptr_t first_page = (uintptr_t)memory + -(uintptr_t)memory % PAGE;
    if (engine->rules.node_count && engine->memory_bytes > 2 * HUGE_PAGE)
        madvise((void *)first_page, (engine->memory_bytes - 1) / PAGE * PAGE - PAGE, MADV_HUGEPAGE);
    for (size_t at = 0; at < engine->memory_bytes; at += PAGE)
        memory[at] = memory[at];
    memory[engine->memory_bytes - 1] = memory[engine->memory_bytes - 1];
}

uint64_t engine_bytes(const struct engine *engine)
{
    return engine->memory_bytes;
}

void engine_on_loss(struct engine *engine, engine_loss_handler *lose, void *context)
{
    engine->lose = lose;
    engine->lose_context = context;
}

void engine_offer(struct engine *engine, uint64_t now, void *const handles[],
                  const uint32_t lengths[], const uint8_t marks[], const struct packet_id ids[],
                  uint32_t count)
{
    if (engine->store)
        linked_offer(engine, now, handles, lengths, marks, ids, count);
    else
        rings_offer(engine, now, handles, lengths, marks, count);
}

uint32_t engine_serve(struct engine *engine, uint64_t before, uint32_t most, void ***handles)
{
    *handles = engine->ready;
    if (engine->paused || !engine->waiting || engine->wire_free.ns >= before)
        return engine->ready_count;
    return engine->store ? linked_serve(engine, before, most) : rings_serve(engine, before, most);
}

const uint8_t *engine_ready_marks(const struct engine *engine)
{
    return engine->ready_marks;
}

void engine_taken(struct engine *engine, uint64_t now, uint32_t count)
{
    const uint32_t left = engine->ready_count - count;
    if (engine->paused)
        forfeit_credit(engine, now);
    for (uint32_t i = 0; i < left; i++) {
        engine->ready[i] = engine->ready[count + i];
        engine->ready_lengths[i] = engine->ready_lengths[count + i];
        engine->ready_marks[i] = engine->ready_marks[count + i];
    }
    engine->ready_count = left;
    engine->paused = left > 0;
}

uint64_t engine_next_start(const struct engine *engine)
{
    if (engine->paused)
        return 0;
    if (!engine->waiting)
        return UINT64_MAX;
    if (engine->store)
        return linked_next_start(engine);
    uint64_t opens = UINT64_MAX;
    return rings_open_lanes(&engine->rings, engine->wire_free.ns, &opens) ? engine->wire_free.ns
                                                                          : opens;
}

void engine_discard_all(struct engine *engine)
{
    for (uint32_t i = 0; i < engine->ready_count; i++) {
        struct account *account = &engine->accounts[mark_lane(engine->ready_marks[i])];
        count_unsent(account, engine->ready_marks[i], engine->ready_lengths[i]);
        count_drop(account, DROP_LINK, engine->ready_lengths[i]);
    }
    report_losses(engine, engine->ready, engine->ready_count);
    engine->ready_count = 0;
    engine->paused = false;
    if (engine->store)
        linked_discard_all(engine);
    for (struct heirloom packet; rings_take_oldest(&engine->rings, &packet);) {
        count_drop(&engine->accounts[packet.lane], DROP_LINK, packet.slot.length);
        report_losses(engine, &packet.slot.handle, 1);
    }
    memset(engine->rings.counters, 0, sizeof engine->rings.counters);
    engine->waiting = 0;
}

void engine_copy(struct engine *to, const struct engine *from)
{
    to->wire_free = from->wire_free;
    to->idle_ns = from->idle_ns;
    to->next_order = from->next_order;
    to->waiting = from->waiting;
    if (to->store)
        linked_copy(to, from);
    else
        rings_copy(&to->rings, &from->rings);
}
