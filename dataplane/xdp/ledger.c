#include "dataplane/xdp/ledger.h"

#include <string.h>

#include "dataplane/config/derived.h"

static void reset_bank(struct ledger *ledger, uint32_t bank)
{
    for (uint32_t slot = 0; slot < SLOTS; slot++)
        ledger->banks[bank].slot_now[slot] = (uint8_t)slot;
}

void ledger_init(struct ledger *ledger)
{
    memset(ledger, 0, sizeof *ledger);
    for (uint32_t bank = 0; bank < XDP_BANKS; bank++)
        reset_bank(ledger, bank);
}

static void add_gain(struct ledger_entry *total, const struct ledger_entry *now,
                     const struct ledger_entry *before)
{
    total->arrived += now->arrived - before->arrived;
    total->dropped += now->dropped - before->dropped;
    total->dropped_bytes += now->dropped_bytes - before->dropped_bytes;
    total->received += now->received - before->received;
    total->lost += now->lost - before->lost;
}

void ledger_post(struct ledger *ledger, uint32_t bank, const struct xdp_counters *counters,
                 const uint64_t received[SLOTS])
{
    for (uint32_t slot = 0; slot < SLOTS; slot++) {
        const struct slot_counters *kernel = &counters->slots[slot];
        const struct ledger_entry now = {.arrived = kernel->arrived,
                                         .dropped = kernel->dropped,
                                         .dropped_bytes = kernel->dropped_bytes,
                                         .received = received[slot]};
        struct ledger_entry *before = &ledger->banks[bank].read[slot];
        add_gain(&ledger->totals[ledger->banks[bank].slot_now[slot]], &now, before);
        *before = now;
    }
}

/* Lost, or still in the ring. One that sat there in a live change may leave in another class. */
static uint64_t unread(const struct ledger *ledger, uint32_t slot)
{
    const struct ledger_entry *entry = &ledger->totals[slot];
    const uint64_t accounted = entry->dropped + entry->received;
    const bool uses_ring = slot != SLOT_HOST && slot != SLOT_NO_SOCKET;
    return uses_ring && entry->arrived > accounted ? entry->arrived - accounted : 0;
}

/*
 * Nobody knows whose frames are still in the ring, only how many. So each slot is taken to have
 * all of them. That never overstates a loss, and is exact whenever the ring is empty.
 */
void ledger_assign_loss(struct ledger *ledger, uint64_t ring_lost)
{
    uint64_t all_unread = 0;
    for (uint32_t slot = 0; slot < SLOTS; slot++)
        all_unread += unread(ledger, slot);
    const uint64_t waiting = all_unread > ring_lost ? all_unread - ring_lost : 0;
    for (uint32_t slot = 0; slot < SLOTS; slot++)
        if (unread(ledger, slot) > ledger->totals[slot].lost + waiting)
            ledger->totals[slot].lost = unread(ledger, slot) - waiting;
}

static void find_successors(const struct port_config *old, const struct port_config *port,
                            uint8_t successors[SLOTS])
{
    uint8_t heirs[MAX_CLASSES] = {0};
    if (port->class_count > 0)
        port_heirs(old, port, heirs);
    for (uint32_t slot = 0; slot < SLOTS; slot++) {
        if (slot >= MAX_LANES)
            successors[slot] = slot;
        else if (port->class_count == 0)
            successors[slot] = SLOT_UNDECIDED;
        else
            successors[slot] = lane_of(heirs[mark_class(slot)], mark_colour(slot));
    }
}

void ledger_change(struct ledger *ledger, uint32_t bank, const struct port_config *old,
                   const struct port_config *port)
{
    uint8_t successors[SLOTS];
    find_successors(old, port, successors);
    struct ledger_entry totals[SLOTS] = {0};
    for (uint32_t slot = 0; slot < SLOTS; slot++) {
        add_gain(&totals[successors[slot]], &ledger->totals[slot], &(struct ledger_entry){0});
        for (uint32_t b = 0; b < XDP_BANKS; b++)
            ledger->banks[b].slot_now[slot] = successors[ledger->banks[b].slot_now[slot]];
    }
    memcpy(ledger->totals, totals, sizeof totals);
    reset_bank(ledger, bank);
}

static json_t *entry_json(const struct ledger_entry *entry)
{
    return json_pack("{sIsIsI}", "arrived", (json_int_t)entry->arrived, "kernel_dropped",
                     (json_int_t)entry->dropped, "ring_lost", (json_int_t)entry->lost);
}

json_t *ledger_json(const struct ledger *ledger, const struct port_config *port)
{
    const struct ledger_entry *totals = ledger->totals;
    json_t *classes = json_array();
    for (uint32_t c = 0; c < port->class_count; c++) {
        json_t *class = json_pack("{ss}", "name", port->classes[c].name);
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            json_object_set_new(class, colour_names[colour],
                                entry_json(&totals[lane_of(c, colour)]));
        json_array_append_new(classes, class);
    }
    return json_pack("{sIsIsoso}", "to_host", (json_int_t)totals[SLOT_HOST].arrived, "no_socket",
                     (json_int_t)totals[SLOT_NO_SOCKET].arrived, "unclassified",
                     entry_json(&totals[SLOT_UNDECIDED]), "classes", classes);
}
