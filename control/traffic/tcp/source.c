/* Keeps the flows in order of when they are next due, starts transfers, and merges in the rest. */
#include "control/traffic/tcp/source.h"

#include <stdlib.h>

#include "control/traffic/spread.h"
#include "control/traffic/tcp/flow.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

enum {
    HEADER_BYTES = 66,   /* Ethernet, IPv4, and TCP with timestamps */
    OPENING_PACKETS = 2, /* without data: a SYN and an ACK. One more ACK closes a transfer. */
    BLOCK_SEGMENTS = 4096,
    BESIDE_CHUNK = 256,
    MOST_OPEN_TRANSFERS = 200000,
};
static const double LEAST_JITTER_S = 50e-6, RTT_WANDER = 0.01;

struct connection {
    struct flow flow;
    struct packet_id id;
    double mean_rtt;
    uint32_t length, last_length;
    uint32_t place; /* in the agenda */
    uint8_t mark, opening;
};

struct block {
    struct segment segments[BLOCK_SEGMENTS];
    struct block *next;
};

struct tcp_source {
    struct source source, *beside;
    const struct port_config *port;
    struct tcp_frames frames[MAX_CLASSES];
    struct random random;
    uint64_t now, connections;
    double jitter;
    struct tcp_counts counts;

    struct entry {
        double due;
        struct connection *connection;
    } * agenda; /* a binary heap, from index 1 */
    uint32_t count;
    struct segment *spare;
    struct block *blocks;

    double transfer_rates[MAX_LANES], transfer_rate, next_transfer;
    struct arrival ahead[BESIDE_CHUNK];
    uint32_t taken;
};

static void put(struct tcp_source *tcp, uint32_t place, struct entry entry)
{
    tcp->agenda[place] = entry;
    entry.connection->place = place;
}

static void settle(struct tcp_source *tcp, uint32_t place, struct entry entry)
{
    const struct entry *agenda = tcp->agenda;
    for (; place > 1 && entry.due < agenda[place / 2].due; place /= 2)
        put(tcp, place, agenda[place / 2]);
    for (uint32_t child; (child = 2 * place) <= tcp->count; place = child) {
        child += child < tcp->count && agenda[child + 1].due < agenda[child].due;
        if (agenda[child].due >= entry.due)
            break;
        put(tcp, place, agenda[child]);
    }
    put(tcp, place, entry);
}

static void reschedule(struct tcp_source *tcp, struct flow *flow)
{
    struct connection *connection = (struct connection *)flow;
    const double due = flow_due(flow);
    if (due != tcp->agenda[connection->place].due)
        settle(tcp, connection->place, (struct entry){due, connection});
}

/* `among` places it, from 0 to 1, in the class's mix and then in its range of round trips. */
static void open_connection(struct tcp_source *tcp, uint8_t lane, double among, double whose,
                            double bytes, double start)
{
    const struct tcp_config *config = &tcp->port->classes[mark_class(lane)].tcp;
    enum tcp_kind kind = 0;
    for (; kind + 1 < TCP_KINDS && among >= config->shares[kind]; kind++)
        among -= config->shares[kind];
    const double rtt = config->least_rtt_s + (config->most_rtt_s - config->least_rtt_s) *
                                                 fmin(among / config->shares[kind], 1);

    struct connection *connection = must_allocate(1, sizeof *connection);
    connection->length = tcp->frames[mark_class(lane)].length;
    connection->mark = lane;
    connection->opening = OPENING_PACKETS;
    connection->mean_rtt = rtt ? rtt : USUAL_RTT_S;
    /* Flows that do not react have the low numbers. */
    connection->id = (struct packet_id){~tcp->connections++, spread_subscriber(tcp->port, whose),
                                        config->ecn ? ECN_ECT0 : ECN_NOT_CAPABLE};
    const double payload = connection->length - HEADER_BYTES;
    const double segments = ceil(bytes / payload);
    if (bytes)
        connection->last_length = HEADER_BYTES + (uint32_t)ceil(bytes - (segments - 1) * payload);
    else
        ++*(kind == TCP_BBR ? &tcp->counts.bbr_flows : &tcp->counts.aimd_flows);
    flow_start(&connection->flow, kind, connection->mean_rtt,
               bytes ? (uint64_t)segments : UINT64_MAX, start, random_bits(&tcp->random));
    settle(tcp, ++tcp->count, (struct entry){start, connection});
}

static void start_transfer(struct tcp_source *tcp)
{
    struct random *random = &tcp->random;
    uint8_t lane = 0;
    for (double pick = random_fraction(random) * tcp->transfer_rate;
         pick > tcp->transfer_rates[lane];)
        lane++;
    const double among = random_fraction(random), whose = random_fraction(random);
    const double bytes = transfer_bytes(tcp->port->classes[mark_class(lane)].tcp.transfer_bytes,
                                        random_fraction(random));
    tcp->counts.transfers++;
    if (tcp->counts.open_transfers < MOST_OPEN_TRANSFERS) {
        open_connection(tcp, lane, among, whose, bytes, tcp->next_transfer);
        tcp->counts.open_transfers++;
    }
    tcp->next_transfer += random_exponential(random) / tcp->transfer_rate;
}

static void add_spare_segments(struct tcp_source *tcp)
{
    struct block *block = must_allocate(1, sizeof *block);
    block->next = tcp->blocks;
    tcp->blocks = block;
    for (uint32_t i = 1; i < BLOCK_SEGMENTS; i++)
        block->segments[i - 1].next = &block->segments[i];
    tcp->spare = block->segments;
}

/* Lets the first flow do what is due. True if it sent. */
static bool step(struct tcp_source *tcp, double now, struct arrival *arrival)
{
    struct connection *connection = tcp->agenda[1].connection;
    struct flow *flow = &connection->flow;
    /* RFC 3168 has only new data sent as ECN-capable. Nobody listens for a packet without data. */
    *arrival =
        (struct arrival){.time = tcp->now,
                         .id = {connection->id.flow, connection->id.subscriber, ECN_NOT_CAPABLE},
                         .length = HEADER_BYTES,
                         .mark = connection->mark};
    if (connection->opening) {
        connection->opening--;
        return true;
    }
    if (!tcp->spare)
        add_spare_segments(tcp);
    const uint64_t reductions = flow->reductions;
    struct segment *segment = flow_step(flow, now, &tcp->spare);
    if (flow->reductions > reductions) {
        tcp->counts.reductions += flow->size == UINT64_MAX && flow->kind != TCP_BBR;
        /* On a path that never varied, CUBIC would peak at the very same window for ever. */
        flow->rtt =
            connection->mean_rtt * (1 + RTT_WANDER * (2 * random_fraction(&tcp->random) - 1));
    }
    if (flow_is_done(flow)) {
        tcp->counts.open_transfers--;
        if (--tcp->count)
            settle(tcp, 1, tcp->agenda[tcp->count + 1]);
        free(connection);
        return true;
    }
    reschedule(tcp, flow);
    __builtin_prefetch(tcp->agenda[1].connection->flow.next_acked);
    if (!segment)
        return false;
    arrival->handle = segment;
    arrival->length =
        segment->data + 1 == flow->size ? connection->last_length : connection->length;
    arrival->id.ecn = segment->is_repair ? ECN_NOT_CAPABLE : connection->id.ecn;
    return true;
}

static uint64_t next_beside(struct tcp_source *tcp)
{
    if (!tcp->beside)
        return UINT64_MAX;
    if (tcp->taken == BESIDE_CHUNK) {
        if (tcp->beside->fill(tcp->beside, UINT64_MAX, tcp->ahead, BESIDE_CHUNK) < BESIDE_CHUNK)
            tcp->ahead[0].time = UINT64_MAX;
        tcp->taken = 0;
    }
    return tcp->ahead[tcp->taken].time;
}

static uint32_t fill(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t most)
{
    (void)most;
    struct tcp_source *tcp = (struct tcp_source *)source;
    const uint64_t beside = next_beside(tcp);
    for (;;) {
        const double flow = tcp->count ? tcp->agenda[1].due : INFINITY;
        const double due = flow < tcp->next_transfer ? flow : tcp->next_transfer;
        const uint64_t time = due < LONGEST_RUN_S ? (uint64_t)(int64_t)(due * 1e9) : UINT64_MAX;
        if (beside < time && beside <= until) {
            tcp->now = beside;
            *arrivals = tcp->ahead[tcp->taken++];
            arrivals->handle = NULL;
            return 1;
        }
        if (time > until || time == UINT64_MAX) {
            tcp->now = until;
            return 0;
        }
        /* A timer is overdue if the port held the flow's last segment for long, and dropped it. */
        const double now = time < tcp->now ? fmax(due, (double)tcp->now / 1e9) : due;
        tcp->now = time < tcp->now ? tcp->now : time;
        if (due != flow)
            start_transfer(tcp);
        else if (step(tcp, now, arrivals))
            return 1;
    }
}

/* Without jitter, flows lock on to the port's rhythm, and their phase decides who loses. */
static void hear_sent(struct source *source, void *handle, uint64_t start, uint8_t mark)
{
    struct tcp_source *tcp = (struct tcp_source *)source;
    struct segment *segment = handle;
    if (!segment)
        return;
    flow_arrived(segment, (double)start / 1e9 + tcp->jitter * random_fraction(&tcp->random),
                 mark & MARK_CONGESTED);
    reschedule(tcp, segment->flow);
}

static void hear_lost(struct source *source, void *handle)
{
    struct segment *segment = handle;
    if (!segment)
        return;
    flow_dropped(segment);
    reschedule((struct tcp_source *)source, segment->flow);
}

/* So that the first sendings make up the lane's load, with last segments that are not full. */
static double transfer_rate(const struct tcp_source *tcp, uint8_t lane)
{
    enum { SAMPLES = 20000 };
    const struct port_config *port = tcp->port;
    const double mean = port->classes[mark_class(lane)].tcp.transfer_bytes;
    if (!mean)
        return 0;
    const uint32_t payload = tcp->frames[mark_class(lane)].length - HEADER_BYTES;
    double unfilled = 0;
    for (uint32_t i = 0; i < SAMPLES; i++)
        unfilled += (1 - fmod(transfer_bytes(mean, (i + 0.5) / SAMPLES) / payload, 1)) / SAMPLES;
    const double packets = mean / payload + unfilled + OPENING_PACKETS + 1;
    const double wire_s =
        packets * port_wire_seconds(port, HEADER_BYTES + (uint32_t)lround(mean / packets));
    const struct load load = port->classes[mark_class(lane)].load[mark_colour(lane)];
    return load.unit == RATE_PACKETS
               ? load.value / packets
               : class_load(port, mark_class(lane), mark_colour(lane)) / wire_s;
}

struct source *tcp_source_create(const struct port_config *port, struct source *beside,
                                 const struct tcp_frames frames[], uint64_t seed)
{
    struct tcp_source *tcp = must_allocate(1, sizeof *tcp);
    const double frame_s = port_wire_seconds(port, port_full_frame(port));
    *tcp = (struct tcp_source){.source = {fill, hear_sent, hear_lost},
                               .beside = beside,
                               .port = port,
                               .random = random_seeded(seed + (1ULL << 62)),
                               .jitter = fmax(frame_s, LEAST_JITTER_S),
                               .taken = BESIDE_CHUNK};
    size_t flows = 0;
    for (uint32_t c = 0; c < port->class_count; c++) {
        tcp->frames[c] = frames ? frames[c] : (struct tcp_frames){0};
        if (tcp->frames[c].length <= HEADER_BYTES)
            tcp->frames[c].length = port_full_frame(port);
        flows += port->classes[c].tcp.flows;
    }
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++)
        tcp->transfer_rates[lane] = tcp->transfer_rate += transfer_rate(tcp, (uint8_t)lane);
    tcp->next_transfer = random_exponential(&tcp->random) / tcp->transfer_rate;
    tcp->agenda = must_allocate(1 + flows + (tcp->transfer_rate ? MOST_OPEN_TRANSFERS : 0),
                                sizeof *tcp->agenda);

    /* A prime stride deals flows to subscribers evenly, and not in order of round trip. */
    const uint64_t stride = 1000003;
    const double starting_s = (double)flows * INITIAL_WINDOW * frame_s + USUAL_RTT_S;
    for (uint32_t c = 0; c < port->class_count; c++)
        for (uint32_t i = 0, count = port->classes[c].tcp.flows; i < count; i++)
            open_connection(tcp, lane_of(c, tcp->frames[c].colour), (i + 0.5) / count,
                            ((double)(i * stride % count) + 0.5) / count, 0,
                            starting_s * random_fraction(&tcp->random));
    return &tcp->source;
}

void tcp_source_destroy(struct source *source)
{
    struct tcp_source *tcp = (struct tcp_source *)source;
    if (!tcp)
        return;
    for (; tcp->count; tcp->count--)
        free(tcp->agenda[tcp->count].connection);
    for (struct block *block; (block = tcp->blocks); free(block))
        tcp->blocks = block->next;
    free(tcp->agenda);
    free(tcp);
}

struct tcp_counts tcp_source_counts(const struct source *source)
{
    return ((const struct tcp_source *)source)->counts;
}
