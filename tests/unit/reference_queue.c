#include "tests/unit/reference_queue.h"

#include <string.h>

enum { ANY_COLOUR = COLOURS };

static uint32_t count_waiting(const struct reference_queue *queue, uint32_t class, uint32_t colour)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < queue->waiting; i++)
        count += queue->packets[i].class == class &&
                 (colour == ANY_COLOUR || queue->packets[i].colour == colour);
    return count;
}

static struct account *account_of(struct reference_queue *queue, struct reference_packet packet)
{
    return &queue->stats.classes[packet.class].colours[packet.colour];
}

static struct reference_packet take_out(struct reference_queue *queue, uint32_t index)
{
    const struct reference_packet packet = queue->packets[index];
    queue->waiting--;
    memmove(&queue->packets[index], &queue->packets[index + 1],
            (queue->waiting - index) * sizeof packet);
    account_of(queue, packet)->queued--;
    return packet;
}

static void reset_empty_counters(struct reference_queue *queue)
{
    for (uint32_t class = 0; class < MAX_CLASSES; class ++)
        if (queue->counters[class] && !count_waiting(queue, class, ANY_COLOUR))
            queue->counters[class] = 0;
}

static int64_t worth(const struct reference_queue *queue, struct reference_packet packet)
{
    return (packet.colour == COMMITTED ? 1000000 : 0) -
           (int64_t)queue->rules.classes[packet.class].loss_rank;
}

static int32_t find_victim(const struct reference_queue *queue, struct reference_packet arrival)
{
    uint32_t committed[MAX_CLASSES] = {0};
    for (uint32_t i = 0; i < queue->waiting; i++)
        committed[queue->packets[i].class] += queue->packets[i].colour == COMMITTED;
    int32_t victim = -1;
    for (uint32_t i = 0; queue->rules.pushout != PUSHOUT_OFF && i < queue->waiting; i++) {
        const struct reference_packet packet = queue->packets[i];
        if (packet.colour == COMMITTED &&
            committed[packet.class] <= queue->rules.classes[packet.class].reserve)
            continue;
        const int64_t lead =
            victim < 0 ? -1 : worth(queue, packet) - worth(queue, queue->packets[victim]);
        if (lead < 0 || (lead == 0 && queue->rules.pushout == PUSHOUT_NEWEST))
            victim = (int32_t)i;
    }
    const bool below_reserve =
        arrival.colour == COMMITTED &&
        committed[arrival.class] < queue->rules.classes[arrival.class].reserve;
    if (victim >= 0 && !below_reserve &&
        worth(queue, queue->packets[victim]) >= worth(queue, arrival))
        return -1;
    return victim;
}

uint32_t reference_occupancy(const struct reference_queue *queue, uint64_t now)
{
    return queue->waiting + (queue->wire_free > (unsigned __int128)now * queue->rules.rate.milli);
}

static uintptr_t drop(struct reference_queue *queue, struct reference_packet packet,
                      enum drop_reason reason)
{
    account_of(queue, packet)->dropped[reason]++;
    account_of(queue, packet)->dropped_bytes += packet.length;
    return packet.id;
}

uintptr_t reference_offer(struct reference_queue *queue, uint64_t now, uintptr_t id,
                          uint32_t length, uint8_t mark)
{
    const struct reference_packet packet = {id, now, length, mark_class(mark), mark_colour(mark)};
    const uint32_t occupancy = reference_occupancy(queue, now);
    account_of(queue, packet)->offered++;
    account_of(queue, packet)->offered_bytes += length;
    queue->stats.found[occupancy_bucket(occupancy)]++;
    if (mark & MARK_RED)
        return drop(queue, packet, DROP_METER);
    if (packet.colour == EXCESS && occupancy > queue->rules.classes[packet.class].threshold)
        return drop(queue, packet, DROP_THRESHOLD);
    uintptr_t lost = 0;
    if (occupancy >= queue->rules.buffer) {
        const int32_t victim = find_victim(queue, packet);
        if (victim < 0)
            return drop(queue, packet, DROP_FULL);
        lost = drop(queue, take_out(queue, (uint32_t)victim), DROP_PUSHED_OUT);
    }
    if (occupancy == 0)
        queue->wire_free = (unsigned __int128)now * queue->rules.rate.milli;
    queue->packets[queue->waiting++] = packet;
    account_of(queue, packet)->queued++;
    if (reference_occupancy(queue, now) > queue->stats.high_water)
        queue->stats.high_water = reference_occupancy(queue, now);
    reset_empty_counters(queue);
    return lost;
}

static uint32_t next_class(const struct reference_queue *queue)
{
    const struct engine_rules *rules = &queue->rules;
    if (rules->scheduler == SCHEDULER_FIFO)
        return queue->packets[0].class;
    for (uint32_t class = 0; rules->scheduler == SCHEDULER_IMPATIENCE && class < MAX_CLASSES;
         class ++)
        if (rules->classes[class].impatience &&
            queue->counters[class] >= rules->classes[class].impatience)
            return class;
    uint32_t class = 0;
    while (!count_waiting(queue, class, ANY_COLOUR))
        class ++;
    return class;
}

uintptr_t reference_serve(struct reference_queue *queue, uint64_t before)
{
    const struct engine_rules *rules = &queue->rules;
    if (!queue->waiting || queue->wire_free >= (unsigned __int128)before * rules->rate.milli)
        return 0;
    const uint32_t served = next_class(queue);
    uint32_t index = 0;
    while (queue->packets[index].class != served)
        index++;
    const struct reference_packet packet = take_out(queue, index);
    for (uint32_t class = 0; rules->scheduler == SCHEDULER_IMPATIENCE && class < MAX_CLASSES;
         class ++) {
        const uint32_t patience = rules->classes[class].impatience;
        if (class == served)
            queue->counters[class] -=
                queue->counters[class] < patience ? queue->counters[class] : patience;
        else if (patience)
            queue->counters[class]++;
    }
    reset_empty_counters(queue);

    const unsigned __int128 wait =
        queue->wire_free - (unsigned __int128)packet.arrival * rules->rate.milli;
    uint32_t bucket = 0;
    while (wait / rules->rate.milli >> bucket)
        bucket++;
    queue->stats.classes[served].waits[bucket]++;
    queue->stats.classes[served].wait_ns += (double)wait / (double)rules->rate.milli;
    account_of(queue, packet)->sent++;
    account_of(queue, packet)->sent_bytes += packet.length;
    const uint64_t bytes = (packet.length < 60 ? 60 : packet.length) + rules->overhead;
    queue->wire_free +=
        (unsigned __int128)(rules->rate.unit == RATE_BITS ? bytes * 8 : 1) * 1000000000000;
    return packet.id;
}

static void add_class_stats(struct class_stats *sum, const struct class_stats *part)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++)
        account_add(&sum->colours[colour], &part->colours[colour]);
    sum->wait_ns += part->wait_ns;
    for (uint32_t bucket = 0; bucket < WAIT_BUCKETS; bucket++)
        sum->waits[bucket] += part->waits[bucket];
}

void reference_change(struct reference_queue *queue, const struct engine_rules *rules,
                      const uint8_t heirs[])
{
    struct class_stats classes[MAX_CLASSES] = {0};
    uint64_t counters[MAX_CLASSES] = {0};
    for (uint32_t class = 0; class < queue->rules.class_count; class ++) {
        const uint32_t heir = heirs[class];
        add_class_stats(&classes[heir], &queue->stats.classes[class]);
        if (rules->scheduler == SCHEDULER_IMPATIENCE && queue->counters[class] > counters[heir] &&
            rules->classes[heir].impatience == queue->rules.classes[class].impatience)
            counters[heir] = queue->counters[class];
    }
    memcpy(queue->stats.classes, classes, sizeof classes);
    memcpy(queue->counters, counters, sizeof counters);
    for (uint32_t i = 0; i < queue->waiting; i++)
        queue->packets[i].class = heirs[queue->packets[i].class];
    const uint64_t old_rate = queue->rules.rate.milli;
    if (rules->rate.milli != old_rate)
        queue->wire_free = (queue->wire_free + old_rate - 1) / old_rate * rules->rate.milli;
    queue->rules = *rules;
}
