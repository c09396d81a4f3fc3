// SPDX-License-Identifier: BSD-3-Clause OR GPL-2.0
/* Runs in the kernel on each arrival: to the host, dropped as excess, or on to the forwarder. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "dataplane/xdp/verdict.h"

#define READ_ONCE(field) (*(const volatile typeof(field) *)&(field))
#define PACKET(address) ((const uint8_t *)(long)(address))

/* DPDK's driver looks for this name, and puts a socket in for each queue. */
struct {
    __uint(type, BPF_MAP_TYPE_XSKMAP);
    __uint(max_entries, XDP_MAX_QUEUES);
    __type(key, uint32_t);
    __type(value, uint32_t);
} xsks_map SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, 1);
    __type(key, uint32_t);
    __type(value, struct xdp_shared);
} weir_shared SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, XDP_BANKS);
    __type(key, uint32_t);
    __type(value, struct xdp_counters);
} weir_counters SEC(".maps");

/* The verifier checks a global function once, however many paths lead to it and from it. */
__noinline int weir_is_for_host(struct xdp_md *context, uint32_t bank);
__noinline int weir_read_link(struct xdp_md *context, uint32_t bank, struct xdp_frame *read);
__noinline int weir_read_ip(struct xdp_md *context, uint32_t bank, struct xdp_frame *read);
__noinline int weir_judge(uint32_t bank, const struct xdp_frame *read);
int weir_xdp(struct xdp_md *context);

FRAME_INLINE struct xdp_shared *find_shared(void)
{
    const uint32_t zero = 0;
    return bpf_map_lookup_elem(&weir_shared, &zero);
}

__noinline int weir_is_for_host(struct xdp_md *context, uint32_t bank)
{
    const struct xdp_shared *shared = find_shared();
    return shared && host_wants(&shared->banks[bank % XDP_BANKS].host, PACKET(context->data),
                                PACKET(context->data_end));
}

__noinline int weir_read_link(struct xdp_md *context, uint32_t bank, struct xdp_frame *read)
{
    const struct xdp_shared *shared = find_shared();
    return shared && read &&
           xdp_read_link(&shared->banks[bank % XDP_BANKS], PACKET(context->data),
                         PACKET(context->data_end), read);
}

__noinline int weir_read_ip(struct xdp_md *context, uint32_t bank, struct xdp_frame *read)
{
    const struct xdp_shared *shared = find_shared();
    return shared && read &&
           xdp_read_ip(&shared->banks[bank % XDP_BANKS], PACKET(context->data),
                       PACKET(context->data_end), read);
}

__noinline int weir_judge(uint32_t bank, const struct xdp_frame *read)
{
    const struct xdp_shared *shared = find_shared();
    return shared && read ? (int)xdp_judge(&shared->banks[bank % XDP_BANKS], read) : SLOT_UNDECIDED;
}

/* The generation is read again last: rules that changed under us drop nothing. */
FRAME_INLINE int must_drop(struct xdp_shared *shared, uint64_t generation, uint32_t lane)
{
    const struct xdp_rules *rules = &shared->banks[generation % XDP_BANKS];
    const uint32_t threshold = READ_ONCE(rules->drop_above[lane]);
    if (threshold == XDP_NEVER_DROP)
        return 0;
    if (xdp_is_over(rules, threshold, READ_ONCE(shared->occupancy), READ_ONCE(shared->unread)) &&
        !READ_ONCE(shared->paused) && READ_ONCE(shared->generation) == generation)
        return 1;
    __sync_fetch_and_add(&shared->unread, 1);
    return 0;
}

SEC("xdp")
int weir_xdp(struct xdp_md *context)
{
    struct xdp_shared *shared = find_shared();
    if (!shared)
        return XDP_PASS;
    const uint64_t generation = READ_ONCE(shared->generation);
    const uint32_t bank = generation % XDP_BANKS, queue = context->rx_queue_index;
    struct xdp_counters *counters = bpf_map_lookup_elem(&weir_counters, &bank);
    if (generation == 0 || !counters)
        return XDP_PASS;

    /* Sockets leave the map when a forwarder dies, and the interface is then the host's again. */
    if (!bpf_map_lookup_elem(&xsks_map, &queue)) {
        counters->slots[SLOT_NO_SOCKET].arrived++;
        return XDP_PASS;
    }
    if (weir_is_for_host(context, bank)) {
        counters->slots[SLOT_HOST].arrived++;
        return XDP_PASS;
    }

    struct xdp_frame read = {0};
    const int is_read = weir_read_link(context, bank, &read) && weir_read_ip(context, bank, &read);
    uint64_t slot = is_read ? (uint32_t)weir_judge(bank, &read) : SLOT_UNDECIDED;
    if (slot >= MAX_LANES) {
        counters->slots[SLOT_UNDECIDED].arrived++;
        return (int)bpf_redirect_map(&xsks_map, queue, XDP_DROP);
    }
    barrier_var(slot); /* or the compiler indexes with a copy whose bound the verifier lost */
    struct slot_counters *counts = &counters->slots[slot % MAX_LANES];
    counts->arrived++;
    if (!must_drop(shared, generation, slot % MAX_LANES))
        return (int)bpf_redirect_map(&xsks_map, queue, XDP_DROP);
    counts->dropped++;
    counts->dropped_bytes += PACKET(context->data_end) - PACKET(context->data);
    return XDP_DROP;
}

char licence[] SEC("license") = "Dual BSD/GPL";
