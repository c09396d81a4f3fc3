/* The polling loop's turns in virtual time, on devices that are plain rings. */
#include <math.h>

#include <rte_eth_ring.h>

#include "dataplane/dpdk/cache_lines.h"
#include "dataplane/dpdk/device.h"
#include "dataplane/dpdk/outlet.h"
#include "tests/dpdk/support.h"

#include "tests/unit/support.h"

enum { FEEDS = 2, RX_RING = 1024, TX_RING = 256, US = 1000, MS = 1000000 };
enum { EF = 46, VOICE = 0, BULK = 1 };

static struct rte_ring *rx[FEEDS], *tx;
static uint16_t device;
static struct inlet inlets[FEEDS];
static struct outlet *outlet;

static int start_device(void **state)
{
    if (start_dpdk(state) != 0)
        return 1;
    rx[0] = rte_ring_create("rx0", RX_RING, SOCKET_ID_ANY, RING_F_EXACT_SZ);
    rx[1] = rte_ring_create("rx1", RX_RING, SOCKET_ID_ANY, RING_F_EXACT_SZ);
    tx = rte_ring_create("tx", TX_RING, SOCKET_ID_ANY, RING_F_EXACT_SZ);
    struct device rings = {.id = rte_eth_from_rings("wire", rx, FEEDS, &tx, 1, SOCKET_ID_ANY)};
    const struct device_settings settings = {.rx_queues = FEEDS};
    struct error error;
    device = rings.id;
    return rte_eth_dev_info_get(device, &rings.info) != 0 ||
           !device_configure(&rings, &settings, &error) ||
           !device_start(&rings, &settings, test_pool, &error);
}

static struct stage *stage_of(const struct config *config, const struct stage *old)
{
    struct error error;
    struct stage *stage = stage_create(&config->ports[0], 0, old, 0, &error);
    assert_non_null(stage);
    return stage;
}

/* A packet takes 100 us on the wire. With a buffer of 0, packets pass straight through. */
static void make_outlet(uint32_t buffer)
{
    outlet = must_allocate_lines(1, sizeof(*outlet));
    outlet->device = device;
    for (uint32_t queue = 0; queue < FEEDS; queue++) {
        inlets[queue] = (struct inlet){.device = device, .queue = queue, .max_frame = 1522};
        outlet_add_feed(outlet, (struct feed){.inlet = &inlets[queue]}, RX_RING);
    }
    if (buffer == 0)
        return;
    struct config *config AUTO_CONFIG = config_of(
        "[port p]\nrate = 10 kpps\nbuffer = %u\n[class voice]\nmatch = ip[1] = 184\n[class bulk]\n",
        buffer);
    outlet->stage = stage_of(config, NULL);
    outlet->profile = must_allocate_lines(1, sizeof(*outlet->profile));
    profile_init(outlet->profile, &config->ports[0], 0);
}

static void read_wire(void)
{
    for (void *mbuf; rte_ring_dequeue(tx, &mbuf) == 0;) {
        assert_int_equal(((struct rte_mbuf *)mbuf)->nb_segs, 1);
        rte_pktmbuf_free(mbuf);
    }
}

static int tear_down(void **state)
{
    read_wire();
    outlet_drop_held(outlet);
    outlet_destroy(outlet);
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
        assert_int_equal(rte_ring_enqueue(rx[queue], mbuf_of(frame_with(dscp), 60)), 0);
}

/* The clock stands at 0, and a turn never lets time stand still, so it takes the next nanosecond.
 */
static void turn_at(uint64_t time)
{
    uint64_t now = time - 1;
    outlet_queue_turn(outlet, &(struct tsc_clock){0}, &now);
}

static void poll_for(uint64_t ns)
{
    for (const uint64_t end = outlet->polled_at + ns; outlet->polled_at < end;)
        turn_at(outlet->polled_at + 10 * US);
}

static struct class_stats class_now(uint32_t class)
{
    struct engine_stats stats;
    engine_snapshot(outlet->stage->engine, outlet->polled_at, &stats);
    return stats.classes[class];
}

static struct account account_now(uint32_t class)
{
    return class_now(class).colours[COMMITTED];
}

TEST(a_burst_without_a_stall_arrives_at_once)
{
    make_outlet(4);
    arrive(0, 0, 20);
    poll_for(1 * MS);
    assert_int_equal(account_now(BULK).sent, 4);
    assert_int_equal(account_now(BULK).dropped[DROP_FULL], 16);
}

TEST(a_stall_loses_nothing_that_came_slower_than_the_rate)
{
    make_outlet(2);
    arrive(0, 0, 180);
    turn_at(20 * MS);
    assert_int_equal(account_now(BULK).sent, 180);
    assert_true(class_now(BULK).wait_ns == 0);
}

TEST(a_stall_in_overload_loses_only_the_surplus)
{
    make_outlet(8);
    arrive(0, 0, 300);
    turn_at(10 * MS);
    assert_int_equal(account_now(BULK).sent, 100);
    assert_int_equal(account_now(BULK).queued, 7);
    assert_int_equal(account_now(BULK).dropped[DROP_FULL], 193);
}

TEST(the_backlogs_of_two_queues_are_interleaved)
{
    make_outlet(3);
    arrive(0, 0, 120);
    arrive(1, EF, 60);
    turn_at(20 * MS);
    poll_for(1 * MS);
    assert_int_equal(account_now(BULK).sent, 120);
    assert_int_equal(account_now(VOICE).sent, 60);
}

/* Poisson arrivals at 1.1 times the rate, and a stall of `stall_ns` in every 10 ms. */
static double loss_with_stalls(uint64_t stall_ns)
{
    make_outlet(8);
    uint64_t seed = 1;
    double next_arrival = 0;
    for (uint64_t now = 10 * US; now < 5 * NS_PER_SECOND; now += 10 * US) {
        while (next_arrival < (double)now) {
            arrive(0, 0, 1);
            next_arrival -= 100 * US / 1.1 * log((draw_below(&seed, 1 << 30) + 1.0) / (1 << 30));
        }
        if (now % (10 * MS) >= stall_ns)
            turn_at(now);
        read_wire();
    }
    const struct account account = account_now(BULK);
    return (double)account.dropped[DROP_FULL] / (double)account.offered;
}

TEST(stalls_hardly_change_the_loss_of_poisson_traffic)
{
    const double undisturbed = loss_with_stalls(0);
    tear_down(NULL);
    assert_true(undisturbed > 0.1);
    assert_close(loss_with_stalls(2 * MS), undisturbed, 0.05);
}

TEST(waiting_packets_catch_up_but_idle_time_earns_nothing)
{
    make_outlet(32);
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
    make_outlet(500);
    arrive(0, 0, 400);
    poll_for(100 * MS);
    assert_int_equal(account_now(BULK).sent, TX_RING);
    assert_int_equal(account_now(BULK).queued, 400 - TX_RING);
    read_wire();
    poll_for(1 * MS);
    assert_in_range(account_now(BULK).sent, TX_RING + 10, TX_RING + 11);
}

TEST(without_a_buffer_refused_packets_wait_for_a_while)
{
    make_outlet(0);
    arrive(0, 0, 900);
    for (uint64_t ms = 1; ms < 200; ms++)
        outlet_pass_turn(outlet, ms * MS);
    assert_int_equal(outlet->counts.refused, 0);
    read_wire();
    for (uint64_t ms = 200; ms < 600; ms++)
        outlet_pass_turn(outlet, ms * MS);
    assert_int_equal(outlet->counts.transmitted, 2 * TX_RING);
    assert_int_equal(outlet->counts.refused, 900 - 2 * TX_RING);
}

TEST(segments_are_joined_before_filters_and_long_frames_are_counted)
{
    make_outlet(8);
    const uint8_t *frame = frame_with(EF);
    struct rte_mbuf *split = mbuf_of(frame, 13);
    assert_int_equal(rte_pktmbuf_chain(split, mbuf_of(frame + 13, 987)), 0);
    void *packets[] = {mbuf_of(frame, 1523), split, mbuf_of(frame, 1522)};
    rte_ring_enqueue_bulk(rx[0], packets, COUNT_OF(packets), NULL);
    poll_for(1 * MS);
    assert_int_equal(inlets[0].counts.oversize, 1);
    assert_int_equal(account_now(VOICE).sent, 2);
    assert_int_equal(account_now(VOICE).offered_bytes, 1000 + 1522);
}

TEST(a_ring_between_cores_counts_its_loss_and_survives_a_change)
{
    make_outlet(200);
    struct rte_ring *ring = rte_ring_create_elem("handoff", sizeof(struct handoff), 100,
                                                 SOCKET_ID_ANY, RING_F_EXACT_SZ);
    outlet->feeds[1].inlet = NULL;
    outlet->feeds[1].ring = inlets[1].ring = ring;
    struct stage *old = outlet->stage;
    inlets[1].sorter = old->sorter;
    arrive(1, 0, 130);
    while (inlet_turn(&inlets[1]))
        continue;
    assert_int_equal(inlets[1].counts.handoff_lost, 30);

    /* The packets in the ring were marked as the second class, which no longer exists. */
    struct config *config AUTO_CONFIG = config_of("[port p]\nrate = 10 kpps\nbuffer = 200\n");
    outlet_adopt(outlet, stage_of(config, old), &config->ports[0], (uint8_t[MAX_CLASSES]){0});
    stage_destroy(old);
    poll_for(20 * MS);
    assert_int_equal(account_now(0).sent, 100);
    rte_ring_free(ring);
}

int main(void)
{
#define WITH_OUTLET(test) cmocka_unit_test_teardown(test, tear_down)
    const struct CMUnitTest tests[] = {
        WITH_OUTLET(a_burst_without_a_stall_arrives_at_once),
        WITH_OUTLET(a_stall_loses_nothing_that_came_slower_than_the_rate),
        WITH_OUTLET(a_stall_in_overload_loses_only_the_surplus),
        WITH_OUTLET(the_backlogs_of_two_queues_are_interleaved),
        WITH_OUTLET(stalls_hardly_change_the_loss_of_poisson_traffic),
        WITH_OUTLET(waiting_packets_catch_up_but_idle_time_earns_nothing),
        WITH_OUTLET(service_pauses_while_the_device_refuses),
        WITH_OUTLET(without_a_buffer_refused_packets_wait_for_a_while),
        WITH_OUTLET(segments_are_joined_before_filters_and_long_frames_are_counted),
        WITH_OUTLET(a_ring_between_cores_counts_its_loss_and_survives_a_change),
    };
    return cmocka_run_group_tests(tests, start_device, NULL);
}
