// SPDX-License-Identifier: BSD-3-Clause OR GPL-2.0
/* Runs in the kernel on each arrival: to the host, dropped as excess, or on to the forwarder. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "dataplane/xdp/verdict.h"

#define READ_ONCE(field) (*(const volatile typeof(field) *)&(field))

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

/* The generation is read again last: rules that changed under us drop nothing. */
FRAME_INLINE int is_over_threshold(const struct xdp_shared *shared, uint64_t generation,
                                   uint32_t threshold)
{
    asm volatile("" ::: "memory");
    return READ_ONCE(shared->occupancy) > threshold && !READ_ONCE(shared->paused) &&
           READ_ONCE(shared->generation) == generation;
}

int weir_xdp(struct xdp_md *context);

SEC("xdp")
int weir_xdp(struct xdp_md *context)
{
    const uint32_t zero = 0, queue = context->rx_queue_index;
    const struct xdp_shared *shared = bpf_map_lookup_elem(&weir_shared, &zero);
    if (!shared)
        return XDP_PASS;
    const uint64_t generation = READ_ONCE(shared->generation);
    const uint32_t bank = generation % XDP_BANKS;
    struct xdp_counters *counters = bpf_map_lookup_elem(&weir_counters, &bank);
    if (generation == 0 || !counters)
        return XDP_PASS;

    /* Sockets leave the map when a forwarder dies, and the interface is then the host's again. */
    if (!bpf_map_lookup_elem(&xsks_map, &queue)) {
        counters->slots[SLOT_NO_SOCKET].arrived++;
        return XDP_PASS;
    }

    const struct xdp_rules *rules = &shared->banks[generation % XDP_BANKS];
    const uint8_t *frame = (const uint8_t *)(long)context->data;
    const uint8_t *end = (const uint8_t *)(long)context->data_end;
    const struct frame_fields fields = frame_parse(frame, end, XDP_MAX_TAGS);
    if (host_wants(&rules->host, frame, &fields, end)) {
        counters->slots[SLOT_HOST].arrived++;
        return XDP_PASS;
    }

    const uint32_t slot = xdp_slot(rules, &fields);
    struct slot_counters *counts = &counters->slots[slot];
    counts->arrived++;
    if (slot < MAX_LANES && is_over_threshold(shared, generation, rules->drop_above[slot])) {
        counts->dropped++;
        counts->dropped_bytes += end - frame;
        return XDP_DROP;
    }
    return bpf_redirect_map(&xsks_map, queue, XDP_DROP);
}

char licence[] SEC("license") = "Dual BSD/GPL";
