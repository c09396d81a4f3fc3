#include "dataplane/measure/react.h"

#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/measure/window.h"

enum {
    /* Looking is paid for in elapsed time, at each point, which keeps it to a share of the core. */
    NS_PER_PACKET = 12000, /* a gigabit of full frames */
    MOST_CREDIT_NS = 4000000,
    EPOCH_SHIFT = 30,
    TICKS = 8, /* in an epoch */
    /* A bulk flow sends in so many ticks, and no less than this part of a typical one's bytes. */
    BULK_TICKS = 4,
    BULK_PART = 10,
    FEWEST_ANSWERS = 4,
    LONGEST_HALF_NS = 2000000000,
};

static bool is_past(uint32_t number, uint32_t other)
{
    return (int32_t)(number - other) > 0;
}

/* Raises `highest`, which is 0 before the first number. Returns whether this one is new. */
static bool raise_to(uint32_t *highest, uint32_t number)
{
    const bool is_new = !*highest || is_past(number, *highest);
    *highest = is_new ? number : *highest;
    return is_new;
}

static void probe_send(struct react_probe *probe, uint32_t number, uint64_t now)
{
    if (probe->sent_at && now < probe->sent_at + LONGEST_HALF_NS)
        return;
    probe->awaited = number;
    probe->sent_at = now | 1;
}

/* A loss, a delayed acknowledgement or a packet that was not shown only makes a time longer. */
static void probe_hear(struct react_probe *probe, uint32_t number, uint64_t now)
{
    if (!probe->sent_at || now < probe->sent_at || is_past(probe->awaited, number))
        return;
    const uint64_t taken = now - probe->sent_at + 1;
    if (taken < (probe->least_ns ? probe->least_ns : LONGEST_HALF_NS))
        probe->least_ns = (uint32_t)taken;
    probe->sent_at = 0;
}

/* The slot that follows this packet's flow, or NULL. A handshake may take one that is idle. */
static struct react_slot *slot_following(struct react *react, const struct react_packet *packet)
{
    struct react_slot *slot = &react->slots[packet->flow % REACT_SLOTS];
    if (slot->flow != packet->flow && packet->traits & TRAIT_SYN && !slot->was_bulk &&
        !slot->epoch.slot_bytes)
        *slot = (struct react_slot){.flow = packet->flow};
    return slot->flow == packet->flow ? slot : NULL;
}

static void hear_answer(struct react *react, const struct react_packet *answer)
{
    struct react_slot *slot = slot_following(react, answer);
    if (!slot)
        return;
    slot->epoch.answers++;
    if (answer->traits & TRAIT_ACKNOWLEDGES)
        probe_hear(&slot->far, answer->acknowledged, answer->time);
    /* Without timestamps, the near half shows only when the answer has something to acknowledge. */
    const bool stamped = answer->traits & TRAIT_STAMPED;
    const uint32_t number = stamped ? answer->stamp : answer->end;
    if ((stamped || answer->traits & TRAIT_DATA) && raise_to(&slot->answered, number))
        probe_send(&slot->near, number, answer->time);
}

static void hear_answers(struct react *react)
{
    const uint32_t in = atomic_load_explicit(&react->answers_in, memory_order_acquire);
    uint32_t out = atomic_load_explicit(&react->answers_out, memory_order_relaxed);
    while (out != in) {
        hear_answer(react, &react->answers[out++ % REACT_ANSWERS]);
        atomic_store_explicit(&react->answers_out, out, memory_order_release);
    }
}

static void post_answer(struct react *react, const struct react_packet *answer)
{
    const uint32_t in = atomic_load_explicit(&react->answers_in, memory_order_relaxed);
    if (in - atomic_load_explicit(&react->answers_out, memory_order_acquire) == REACT_ANSWERS)
        return;
    react->answers[in % REACT_ANSWERS] = *answer;
    atomic_store_explicit(&react->answers_in, in + 1, memory_order_release);
}

/* A flood may be dressed as TCP, but its sequence numbers stand still. */
static bool is_lasting_and_reacts(const struct react_slot *slot)
{
    const uint32_t traits = slot->epoch.traits;
    return __builtin_popcount(slot->epoch.ticks) >= BULK_TICKS &&
           (traits & TRAIT_TCP ? traits & TRAIT_ADVANCES
                               : traits & TRAIT_QUIC || slot->epoch.answers >= FEWEST_ANSWERS);
}

static void count_bulk_flow(double counts[REACT_COUNTS], const struct react_slot *slot)
{
    const uint32_t traits = slot->epoch.traits;
    const double flows = (double)slot->epoch.slot_bytes / (double)slot->epoch.bytes;
    counts[REACT_BULK_BYTES] += (double)slot->epoch.slot_bytes;
    counts[REACT_FLOWS] += flows;
    counts[REACT_OPAQUE_FLOWS] += traits & (TRAIT_TCP | TRAIT_QUIC) ? 0 : flows;
    counts[REACT_ECN_FLOWS] += traits & TRAIT_ECN ? flows : 0;
    counts[REACT_EXCESS_FLOWS] += mark_colour(slot->epoch.mark) == EXCESS ? flows : 0;
    counts[REACT_SLOWED_FLOWS] += traits & TRAIT_SLOWED || !(traits & TRAIT_TCP) ? flows : 0;
    if (!slot->far.least_ns || !slot->near.least_ns)
        return;
    const uint32_t rtt_ns = slot->far.least_ns + slot->near.least_ns;
    const uint32_t bucket = 31 - (uint32_t)__builtin_clz(rtt_ns / 1000 | 1);
    counts[REACT_TIMED_FLOWS + bucket] += flows;
    counts[REACT_RTT_SUMS + bucket] += flows * rtt_ns / 1e9;
}

static void end_epoch(struct react *react)
{
    /* Their ratio is the bytes of the flow that a typical byte is in. */
    double squares[MAX_CLASSES] = {0}, sums[MAX_CLASSES] = {0};
    for (struct react_slot *slot = react->slots; slot < react->slots + REACT_SLOTS; slot++) {
        slot->was_bulk = is_lasting_and_reacts(slot);
        const double bytes = slot->was_bulk ? (double)slot->epoch.slot_bytes : 0;
        sums[mark_class(slot->epoch.mark)] += bytes;
        squares[mark_class(slot->epoch.mark)] += bytes * (double)slot->epoch.bytes;
    }
    for (struct react_slot *slot = react->slots; slot < react->slots + REACT_SLOTS; slot++) {
        const uint32_t class = mark_class(slot->epoch.mark);
        react->counts.classes[class][REACT_LONG_BYTES] += (double)slot->epoch.slot_bytes;
        if (slot->was_bulk && (double)slot->epoch.bytes * BULK_PART * sums[class] >= squares[class])
            count_bulk_flow(react->counts.classes[class], slot);
        memset(&slot->epoch, 0, sizeof slot->epoch);
    }
    for (uint32_t class = 0; class < MAX_CLASSES; class ++)
        react->counts.classes[class][REACT_BULK_EPOCHS] += sums[class] > 0;
}

static void reach(struct react *react, uint64_t now)
{
    const uint64_t epoch = now >> EPOCH_SHIFT;
    if (epoch <= react->epoch)
        return;
    end_epoch(react);
    react->counts.epochs += (double)(epoch - react->epoch);
    react->at_last_epoch = epoch == react->epoch + 1 ? react->at_epoch : react->counts;
    react->at_epoch = react->counts;
    react->epoch = epoch;
}

static void count_long_frame(struct react *react, const struct react_packet *packet,
                             uint32_t length, uint8_t mark)
{
    struct react_slot *slot = &react->slots[packet->flow % REACT_SLOTS];
    if (!slot->epoch.slot_bytes && slot->flow != packet->flow)
        *slot = (struct react_slot){.flow = packet->flow};
    slot->epoch.slot_bytes += length;
    if (slot->flow != packet->flow)
        return;
    slot->epoch.bytes += length;
    slot->epoch.mark = mark;
    slot->epoch.ticks |= (uint8_t)(1 << (packet->time * TICKS >> EPOCH_SHIFT) % TICKS);
    slot->epoch.traits |= packet->traits;
    if (!(packet->traits & TRAIT_DATA))
        return;
    const uint32_t highest = slot->arrived_end;
    const bool is_new = raise_to(&slot->arrived_end, packet->end);
    if (highest && highest != packet->end)
        slot->epoch.traits |= is_new ? TRAIT_ADVANCES : TRAIT_SLOWED;
}

static void arrive(struct react *react, const struct react_packet *packet, uint32_t length,
                   uint8_t mark)
{
    reach(react, packet->time);
    double *counts = react->counts.classes[mark_class(mark)];
    counts[REACT_BYTES] += length;
    counts[REACT_TCP_BYTES] += packet->traits & TRAIT_TCP ? length : 0;
    counts[REACT_QUIC_BYTES] += packet->traits & TRAIT_QUIC ? length : 0;
    if (length >= LONG_FRAME)
        count_long_frame(react, packet, length, mark);
    struct react_slot *slot = slot_following(react, packet);
    if (slot && packet->traits & TRAIT_ACKNOWLEDGES)
        probe_hear(&slot->near,
                   packet->traits & TRAIT_STAMPED ? packet->echo : packet->acknowledged,
                   packet->time);
}

static void depart(struct react *react, const struct react_packet *packet)
{
    struct react_slot *slot = packet->traits & TRAIT_DATA ? slot_following(react, packet) : NULL;
    /* The acknowledgement of data that is sent again may be for the first copy. */
    if (slot && raise_to(&slot->departed_end, packet->end))
        probe_send(&slot->far, packet->end, packet->time);
}

void react_see(struct react *react, enum react_point point, uint64_t now, const uint8_t *frame,
               uint32_t captured, uint32_t length, uint8_t mark)
{
    uint64_t *due = &react->due[point].at;
    /* The price varies about its mean, or flows that take turns could be missed every time. */
    const uint64_t price = (*due * 0x9e3779b97f4a7c15 >> 32) * (2 * NS_PER_PACKET) >> 32;
    *due = (*due + MOST_CREDIT_NS < now ? now - MOST_CREDIT_NS : *due) + price + 1;
    struct react_packet packet = react_packet_of(frame, captured, length, point == REACT_ANSWER);
    packet.time = now;
    if (point == REACT_ANSWER) {
        if (packet.flow)
            post_answer(react, &packet);
        return;
    }
    hear_answers(react);
    if (point == REACT_ARRIVAL)
        arrive(react, &packet, length, mark);
    else
        depart(react, &packet);
}

void react_adopt(struct react *react, const uint8_t heirs[], uint32_t class_count)
{
    for (uint32_t class = 0; class < class_count; class ++) {
        if (heirs[class] != class) {
            memset(react->slots, 0, sizeof *react - offsetof(struct react, slots));
            return;
        }
    }
}

void react_recent(struct react *react, uint64_t now, struct react_counts *recent)
{
    reach(react, now);
    *recent = react->counts;
    react_counts_subtract(recent, &react->at_last_epoch);
}
