/* The polling loop's turns in virtual time, on devices that are plain rings. */
#include <math.h>

#include <rte_eth_ring.h>

#include "dataplane/config/derived.h"
#include "dataplane/daemon/cache_lines.h"
#include "dataplane/daemon/qdisc_setup.h"
#include "dataplane/daemon/tx_setup.h"
#include "dataplane/devices/device.h"
#include "tests/dpdk/support.h"

#include "tests/unit/support.h"

enum { SOURCES = 2, RX_RING = 1024, TX_RING = 256, US = 1000, MS = 1000000 };
enum { EF = 46, VOICE = 0, BULK = 1 };

static struct rte_ring *rx_rings[SOURCES], *tx_ring;
static uint16_t device;
static struct rx_queue rx_queues[SOURCES];
static struct tx_port *tx;

static int start_device(void **state)
{
    if (start_dpdk(state) != 0)
        return 1;
    rx_rings[0] = rte_ring_create("rx0", RX_RING, SOCKET_ID_ANY, RING_F_EXACT_SZ);
    rx_rings[1] = rte_ring_create("rx1", RX_RING, SOCKET_ID_ANY, RING_F_EXACT_SZ);
    tx_ring = rte_ring_create("tx", TX_RING, SOCKET_ID_ANY, RING_F_EXACT_SZ);
    struct device rings = {
        .id = rte_eth_from_rings("wire", rx_rings, SOURCES, &tx_ring, 1, SOCKET_ID_ANY)};
    const struct device_settings settings = {.rx_queues = SOURCES};
    struct error error;
    device = rings.id;
    return rte_eth_dev_info_get(device, &rings.info) != 0 ||
           !device_configure(&rings, &settings, &error) ||
           !device_start(&rings, &settings, test_pool, &error);
}

static struct qdisc *qdisc_of(const struct config *config, const struct qdisc *old)
{
    struct error error;
    struct qdisc *qdisc = qdisc_create(&config->ports[0], 0,
                                       old ? &(struct predecessor){.qdisc = old} : NULL, &error);
    assert_non_null(qdisc);
    return qdisc;
}

/* A packet takes 100 us on the wire. With a buffer of 0, packets pass straight through. */
static void make_tx_port_with(uint32_t buffer, const char *bulk_keys)
{
    tx = must_allocate_lines(1, sizeof(*tx));
    tx->device = device;
    for (uint32_t queue = 0; queue < SOURCES; queue++) {
        rx_queues[queue] = (struct rx_queue){.device = device, .queue = queue, .max_frame = 1522};
        tx_port_add_source(tx, (struct rx_source){.rx = &rx_queues[queue]}, RX_RING);
    }
    if (buffer == 0)
        return;
    struct config *config AUTO_CONFIG = config_of("[port p]\nrate = 10 kpps\nbuffer = %u\n[class "
                                                  "voice]\nmatch = ip[1] = 184\n[class bulk]\n%s\n",
                                                  buffer, bulk_keys);
    tx_port_use(tx, qdisc_of(config, NULL));
    tx->react = must_allocate_lines(1, sizeof(*tx->react));
    tx->profile = must_allocate_lines(1, sizeof(*tx->profile));
    profile_init(tx->profile, port_profile_basis(&config->ports[0]), 0);
}

static void make_tx_port(uint32_t buffer)
{
    make_tx_port_with(buffer, "");
}

static void read_some(uint64_t most)
{
    for (void *mbuf; most-- && rte_ring_dequeue(tx_ring, &mbuf) == 0;) {
        assert_int_equal(((struct rte_mbuf *)mbuf)->nb_segs, 1);
        rte_pktmbuf_free(mbuf);
    }
}

static void read_wire(void)
{
    read_some(TX_RING);
}

static int tear_down(void **state)
{
    read_wire();
    tx_port_destroy(tx);
    return check_pool(state);
}

static const uint8_t *frame_with(uint32_t dscp)
{
    static uint8_t frame[2000] = {[12] = 0x08, [14] = 0x45};
    frame[15] = (uint8_t)(dscp << 2);
    return frame;
}

static void arrive(uint32_t queue, uint32_t dscp, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        assert_int_equal(rte_ring_enqueue(rx_rings[queue], mbuf_of(frame_with(dscp), 60)), 0);
}

/* The clock stands at 0, and a turn never lets time stand still, so it takes the next nanosecond.
 */
static uint32_t turn_at(uint64_t time)
{
    uint64_t now = time - 1;
    return tx_port_queue_turn(tx, &now);
}

static void poll_for(uint64_t ns)
{
    for (const uint64_t end = tx->polled_at + ns; tx->polled_at < end;)
        turn_at(tx->polled_at + 10 * US);
}

static struct class_stats class_now(uint32_t class)
{
    struct engine_stats stats;
    engine_snapshot(tx->qdisc->engine, tx->polled_at, &stats);
    return stats.classes[class];
}

static struct account account_now(uint32_t class)
{
    return class_now(class).colours[COMMITTED];
}

TEST(a_burst_without_a_stall_arrives_at_once)
{
    make_tx_port(4);
    arrive(0, 0, 20);
    poll_for(1 * MS);
    assert_int_equal(account_now(BULK).sent, 4);
    assert_int_equal(account_now(BULK).dropped[DROP_FULL], 16);
}

TEST(a_stall_loses_nothing_that_came_slower_than_the_rate)
{
    make_tx_port(2);
    arrive(0, 0, 180);
    turn_at(20 * MS);
    assert_int_equal(account_now(BULK).sent, 180);
    assert_true(class_now(BULK).wait_ns == 0);
}

TEST(a_stall_in_overload_loses_only_the_surplus)
{
    make_tx_port(8);
    arrive(0, 0, 300);
    turn_at(10 * MS);
    assert_int_equal(account_now(BULK).sent, 100);
    assert_int_equal(account_now(BULK).queued, 7);
    assert_int_equal(account_now(BULK).dropped[DROP_FULL], 193);
}

TEST(the_backlogs_of_two_queues_are_interleaved)
{
    make_tx_port(3);
    arrive(0, 0, 120);
    arrive(1, EF, 60);
    turn_at(20 * MS);
    poll_for(1 * MS);
    assert_int_equal(account_now(BULK).sent, 120);
    assert_int_equal(account_now(VOICE).sent, 60);
}

/* Poisson arrivals at 1.1 times the rate, with a stall of `stall_ns` in every 10 ms, or sleeps. */
static double loss_with_stalls(uint32_t buffer, uint64_t stall_ns, struct idle *idle)
{
    make_tx_port(buffer);
    tx->idle = idle;
    uint64_t wake_at = 0;
    uint64_t seed = 1;
    double next_arrival = 0;
    for (uint64_t now = 10 * US; now < 5 * NS_PER_SECOND; now += 10 * US) {
        while (next_arrival < (double)now) {
            arrive(0, 0, 1);
            next_arrival -= 100 * US / 1.1 * log((draw_below(&seed, 1 << 30) + 1.0) / (1 << 30));
        }
        if (now % (10 * MS) < stall_ns || now < wake_at)
            continue;
        const uint32_t moved = turn_at(now);
        if (idle)
            wake_at = now + idle_sleep_ns(idle, now, moved, UINT64_MAX);
        read_wire();
    }
    const struct account account = account_now(BULK);
    return (double)account.dropped[DROP_FULL] / (double)account.offered;
}

TEST(stalls_hardly_change_the_loss_of_poisson_traffic)
{
    const double undisturbed = loss_with_stalls(8, 0, NULL);
    tear_down(NULL);
    assert_true(undisturbed > 0.1);
    assert_close(loss_with_stalls(8, 2 * MS, NULL), undisturbed, 0.05);
}

TEST(sleeping_hardly_changes_the_loss_of_a_short_buffer)
{
    const double awake = loss_with_stalls(5, 0, NULL);
    tear_down(NULL);
    assert_close(loss_with_stalls(5, 0, &(struct idle){0}), awake, 0.02);
}

TEST(a_sleep_is_as_long_as_the_buffer_allows)
{
    struct idle idle = {.fill = 80.0 / 1000};
    assert_int_equal(idle_sleep_ns(&idle, 8 * MS, 1, UINT64_MAX), 220 * US);
    assert_int_equal(idle_sleep_ns(&idle, 9 * MS, SHORT_BURST, UINT64_MAX), 0);
    assert_int_equal(idle_sleep_ns(&idle, 20 * MS, 0, UINT64_MAX), 1 * MS);
    assert_int_equal(idle_sleep_ns(&idle, 21 * MS, 0, 21 * MS + 500 * US), 500 * US);
    idle = (struct idle){.fill = 80.0 / 8};
    assert_in_range(idle_sleep_ns(&idle, 8 * MS, 1, UINT64_MAX), 49 * US, 50 * US);
    idle = (struct idle){.fill = 80.0 / 2};
    assert_int_equal(idle_sleep_ns(&idle, 8 * MS, 1, UINT64_MAX), 0);
}

/* Even arrivals and a wire that drains evenly, for 600 ms, of which 60 are a stall. */
static void stall_before_a_wire(uint64_t arrival_ns, uint64_t wire_ns)
{
    make_tx_port(16);
    for (uint64_t now = 5 * US; now <= 600 * MS; now += 5 * US) {
        arrive(0, 0, now % arrival_ns == 0);
        read_some(now % wire_ns == 0);
        if (now < 10 * MS || now >= 70 * MS)
            turn_at(now);
    }
}

TEST(a_stall_longer_than_the_tx_ring_loses_nothing)
{
    stall_before_a_wire(125 * US, 10 * US);
    assert_int_equal(account_now(BULK).sent, 4800);
    tear_down(NULL);
    stall_before_a_wire(200 * US, 100 * US);
    assert_int_equal(account_now(BULK).sent, 3000);
}

TEST(a_wire_that_never_catches_up_gets_its_priorities_back)
{
    stall_before_a_wire(80 * US, 100 * US);
    assert_int_equal(tx->spill.count, 0);
    assert_int_equal(account_now(BULK).sent, tx->counts.transmitted);
}

TEST(a_stall_gives_nothing_to_a_device_that_refuses)
{
    make_tx_port(500);
    arrive(0, 0, 400);
    poll_for(100 * MS);
    turn_at(200 * MS);
    assert_int_equal(account_now(BULK).sent, TX_RING);
}

TEST(waiting_packets_catch_up_but_idle_time_earns_nothing)
{
    make_tx_port(32);
    arrive(0, 0, 30);
    turn_at(10 * US);
    turn_at(1 * MS);
    assert_int_equal(account_now(BULK).sent, 10);
    turn_at(500 * MS);
    arrive(0, 0, 30);
    poll_for(100 * US);
    assert_int_equal(account_now(BULK).sent, 31);
}

TEST(service_pauses_while_the_device_refuses)
{
    make_tx_port(500);
    arrive(0, 0, 400);
    poll_for(100 * MS);
    assert_int_equal(account_now(BULK).sent, TX_RING);
    assert_int_equal(account_now(BULK).queued, 400 - TX_RING);
    read_wire();
    poll_for(1 * MS);
    assert_in_range(account_now(BULK).sent, TX_RING + 10, TX_RING + 11);
}

TEST(a_dead_link_discards_and_counts_what_waits)
{
    make_tx_port(500);
    arrive(0, 0, 400);
    poll_for(100 * US);
    turn_at(30 * MS);
    const uint32_t spilt = tx->spill.count;
    assert_true(spilt > 0);
    tx_port_discard(tx);
    assert_int_equal(tx->counts.refused, spilt);
    assert_int_equal(account_now(BULK).sent, TX_RING + spilt);
    assert_int_equal(account_now(BULK).dropped[DROP_LINK], 400 - TX_RING - spilt);
}

TEST(without_a_buffer_refused_packets_wait_for_a_while)
{
    make_tx_port(0);
    arrive(0, 0, 900);
    for (uint64_t ms = 1; ms < 200; ms++)
        tx_port_pass_turn(tx, ms * MS);
    assert_int_equal(tx->counts.refused, 0);
    read_wire();
    for (uint64_t ms = 200; ms < 600; ms++)
        tx_port_pass_turn(tx, ms * MS);
    assert_int_equal(tx->counts.transmitted, 2 * TX_RING);
    assert_int_equal(tx->counts.refused, 900 - 2 * TX_RING);
}

TEST(segments_are_joined_before_filters_and_long_frames_are_counted)
{
    make_tx_port(8);
    const uint8_t *frame = frame_with(EF);
    struct rte_mbuf *split = mbuf_of(frame, 13);
    assert_int_equal(rte_pktmbuf_chain(split, mbuf_of(frame + 13, 987)), 0);
    void *packets[] = {mbuf_of(frame, 1523), split, mbuf_of(frame, 1522)};
    rte_ring_enqueue_bulk(rx_rings[0], packets, COUNT_OF(packets), NULL);
    poll_for(1 * MS);
    assert_int_equal(rx_queues[0].counts.oversize, 1);
    assert_int_equal(account_now(VOICE).sent, 2);
    assert_int_equal(account_now(VOICE).offered_bytes, 1000 + 1522);
}

static void arrive_in_flow(uint32_t queue, uint8_t flow, enum ecn ecn, uint32_t count)
{
    const uint8_t frame[60] = {[12] = 0x08, [14] = 0x45, [15] = ecn, [17] = 46, [29] = flow};
    while (count--)
        assert_int_equal(rte_ring_enqueue(rx_rings[queue], mbuf_of(frame, sizeof frame)), 0);
}

/* Empties the wire, and counts the frames that have this byte. */
static uint32_t sent_with(uint32_t offset, uint8_t value)
{
    uint32_t count = 0;
    for (void *mbuf; rte_ring_dequeue(tx_ring, &mbuf) == 0; rte_pktmbuf_free(mbuf))
        count += rte_pktmbuf_mtod((struct rte_mbuf *)mbuf, uint8_t *)[offset] == value;
    return count;
}

TEST(codel_marks_what_it_can_and_drops_the_rest)
{
    const char *keys = "queue = codel\ntarget = 1 ms\ninterval = 2 ms\nremark = 8";
    make_tx_port_with(300, keys);
    arrive_in_flow(0, 1, ECN_ECT0, 200);
    poll_for(30 * MS);
    const struct account marked = account_now(BULK);
    assert_true(marked.sent == 200 && marked.marked > 10);
    assert_int_equal(sent_with(15, 8 << 2 | ECN_CE), marked.marked);

    arrive_in_flow(0, 1, ECN_NOT_CAPABLE, 200);
    poll_for(30 * MS);
    const uint64_t dropped = account_now(BULK).dropped[DROP_AQM];
    assert_true(dropped > 10);
    assert_int_equal(sent_with(15, 8 << 2), 200 - dropped);
}

static struct rte_ring *hand_off_second_queue(void)
{
    static struct packet_id ids[HANDOFF_SLOTS];
    struct rte_ring *ring = rte_ring_create_elem("handoff", sizeof(struct handoff), 100,
                                                 SOCKET_ID_ANY, RING_F_EXACT_SZ);
    tx->sources[1].rx = NULL;
    tx->sources[1].ring = rx_queues[1].ring = ring;
    tx->sources[1].ring_ids = rx_queues[1].ids = ids;
    rx_queues[1].classifier = tx->qdisc->classifier;
    rx_queues[1].next_slot = HANDOFF_SLOTS - 92;
    return ring;
}

TEST(flows_cross_between_cores)
{
    make_tx_port_with(200, "queue = fq-codel");
    struct rte_ring *ring = hand_off_second_queue();
    arrive_in_flow(1, 1, ECN_NOT_CAPABLE, 90);
    arrive_in_flow(1, 2, ECN_NOT_CAPABLE, 5);
    while (rx_queue_turn(&rx_queues[1]))
        continue;
    poll_for(4 * MS);
    assert_int_equal(sent_with(29, 2), 5);
    rte_ring_free(ring);
}

TEST(a_sample_can_keep_flows_that_the_port_ignores)
{
    make_tx_port(8);
    struct sample *sample AUTO_FREE = tx->sample = sample_create(3, true);
    arrive_in_flow(0, 1, ECN_ECT1, 2);
    arrive_in_flow(0, 2, ECN_NOT_CAPABLE, 2);
    poll_for(1 * MS);
    assert_int_equal(sample->count, 3);
    assert_int_equal(sample->ids[0].flow, sample->ids[1].flow);
    assert_int_not_equal(sample->ids[1].flow, sample->ids[2].flow);
    assert_int_equal(sample->ids[1].ecn, ECN_ECT1);
}

TEST(a_ring_between_cores_counts_its_loss_and_survives_a_change)
{
    make_tx_port(200);
    struct rte_ring *ring = hand_off_second_queue();
    struct qdisc *old = tx->qdisc;
    arrive(1, 0, 130);
    while (rx_queue_turn(&rx_queues[1]))
        continue;
    assert_int_equal(rx_queues[1].counts.handoff_lost, 30);

    /* The packets in the ring were marked as the second class, which no longer exists. */
    struct config *config AUTO_CONFIG = config_of("[port p]\nrate = 10 kpps\nbuffer = 200\n");
    tx_port_adopt(tx, qdisc_of(config, old), port_profile_basis(&config->ports[0]),
                  (uint8_t[MAX_CLASSES]){0});
    qdisc_destroy(old, tx->qdisc);
    poll_for(20 * MS);
    assert_int_equal(account_now(0).sent, 100);
    rte_ring_free(ring);
}

TEST(a_change_keeps_the_engine_unless_a_rule_or_a_class_moves)
{
    make_tx_port(8);
    arrive(0, 0, 5);
    poll_for(10 * US);
    struct config *config AUTO_CONFIG =
        config_of("[port p]\nrate = 10 kpps\nbuffer = 8\n[class a]\ndscp = 1\n[class b]\n");
    for (uint8_t swapped = 0; swapped < 2; swapped++) {
        struct qdisc *old = tx->qdisc;
        const struct predecessor change = {old, 5, {swapped, !swapped}};
        struct error error;
        tx_port_adopt(tx, qdisc_create(config->ports, 0, &change, &error),
                      port_profile_basis(config->ports), change.heirs);
        assert_int_equal(tx->qdisc->engine != old->engine, swapped);
        qdisc_destroy(old, tx->qdisc);
        assert_int_equal(account_now(!swapped).queued, 4);
    }
}

int main(void)
{
#define WITH_TX_PORT(test) cmocka_unit_test_teardown(test, tear_down)
    const struct CMUnitTest tests[] = {
        WITH_TX_PORT(a_burst_without_a_stall_arrives_at_once),
        WITH_TX_PORT(a_stall_loses_nothing_that_came_slower_than_the_rate),
        WITH_TX_PORT(a_stall_in_overload_loses_only_the_surplus),
        WITH_TX_PORT(the_backlogs_of_two_queues_are_interleaved),
        WITH_TX_PORT(stalls_hardly_change_the_loss_of_poisson_traffic),
        WITH_TX_PORT(sleeping_hardly_changes_the_loss_of_a_short_buffer),
        WITH_TX_PORT(a_stall_longer_than_the_tx_ring_loses_nothing),
        WITH_TX_PORT(a_wire_that_never_catches_up_gets_its_priorities_back),
        WITH_TX_PORT(a_stall_gives_nothing_to_a_device_that_refuses),
        cmocka_unit_test(a_sleep_is_as_long_as_the_buffer_allows),
        WITH_TX_PORT(waiting_packets_catch_up_but_idle_time_earns_nothing),
        WITH_TX_PORT(service_pauses_while_the_device_refuses),
        WITH_TX_PORT(a_dead_link_discards_and_counts_what_waits),
        WITH_TX_PORT(without_a_buffer_refused_packets_wait_for_a_while),
        WITH_TX_PORT(segments_are_joined_before_filters_and_long_frames_are_counted),
        WITH_TX_PORT(codel_marks_what_it_can_and_drops_the_rest),
        WITH_TX_PORT(flows_cross_between_cores),
        WITH_TX_PORT(a_sample_can_keep_flows_that_the_port_ignores),
        WITH_TX_PORT(a_change_keeps_the_engine_unless_a_rule_or_a_class_moves),
        WITH_TX_PORT(a_ring_between_cores_counts_its_loss_and_survives_a_change),
    };
    return cmocka_run_group_tests(tests, start_device, NULL);
}
