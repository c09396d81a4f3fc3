/* What is learnt of senders from their frames, in virtual time. */
#include <string.h>

#include "dataplane/measure/react.h"
#include "dataplane/protocol/react_json.h"
#include "tests/unit/conversation.h"

#include "tests/unit/support.h"

static struct react react;
static uint64_t shown;

/* Each flow's gap of 10 ms goes into its 70 ms round trip exactly. */
static const struct conversation usual = {
    .flows = 16, .rate_pps = 1600, .near_ms = 5, .wait_ms = 50, .far_ms = 15, .until_s = 3.25};

static struct react_summary watch(const struct conversation conversations[], uint32_t kinds)
{
    size_t count = 0;
    struct passing *passings AUTO_FREE = converse(conversations, kinds, &count);
    memset(&react, 0, sizeof react);
    shown = 0;
    for (const struct passing *at = passings; at < passings + count; at++) {
        if (!react_due(&react, at->point, at->time))
            continue;
        react_see(&react, at->point, at->time, at->frame, HEADER_BYTES, at->length, at->mark);
        shown++;
    }
    return react_summarise(&react.counts, 0);
}

TEST(tcp_flows_are_counted_and_timed_without_the_wait)
{
    const struct react_summary seen = watch(&usual, 1);
    assert_close(seen.bulk_flows, 16, 0.002);
    assert_close(seen.rtt_low_s, 0.020, 1e-4);
    assert_close(seen.rtt_high_s, 0.020, 1e-4);
    assert_true(seen.reacting_share == 1 && seen.bulk_share == 1 && seen.bulk_time == 1);
    assert_true(seen.ecn_share == 0 && seen.slowed_share == 0 && seen.opaque_share == 0);
}

TEST(without_timestamps_the_handshake_gives_the_near_half)
{
    struct conversation talk = usual;
    talk.dialect = SPEAKS_TCP_UNSTAMPED;
    assert_close(watch(&talk, 1).rtt_high_s, 0.020, 1e-4);
}

TEST(one_direction_gives_flows_but_no_round_trip)
{
    struct conversation talk = usual;
    talk.unanswered = true;
    const struct react_summary seen = watch(&talk, 1);
    assert_close(seen.bulk_flows, 16, 0.002);
    assert_true(seen.rtt_low_s == 0 && seen.rtt_high_s == 0);
}

TEST(classes_are_kept_apart_and_round_trips_have_a_range)
{
    struct conversation talks[] = {usual, usual, usual};
    talks[1].far_ms = 75;
    talks[2].mark = lane_of(1, EXCESS);
    talks[2].ecn = talks[2].repeats = true;
    const struct react_summary first = watch(talks, 3), second = react_summarise(&react.counts, 1);
    assert_close(first.rtt_low_s, 0.020, 1e-4);
    assert_close(first.rtt_high_s, 0.080, 1e-4);
    assert_close(first.bulk_flows, 32, 0.1);
    assert_close(second.bulk_flows, 16, 0.15);
    assert_true(first.ecn_share == 0 && first.slowed_share == 0);
    assert_true(second.ecn_share == 1 && second.excess_share == 1 && second.slowed_share == 1);
}

TEST(only_traffic_that_can_react_counts)
{
    static const struct {
        enum dialect dialect;
        bool unanswered;
        double flows, opaque;
    } cases[] = {{SPEAKS_QUIC, true, 16, 0},
                 {SPEAKS_UDP, false, 16, 1},
                 {SPEAKS_UDP, true, 0, 0},
                 {SPEAKS_TCP_FLOOD, true, 0, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct conversation talk = usual;
        talk.dialect = cases[i].dialect;
        talk.unanswered = cases[i].unanswered;
        const struct react_summary seen = watch(&talk, 1);
        assert_close(seen.bulk_flows, cases[i].flows, 0.002);
        assert_true(seen.opaque_share == cases[i].opaque && seen.rtt_high_s == 0);
    }
}

TEST(brief_and_slow_flows_are_not_bulk)
{
    struct conversation talks[] = {usual, usual, usual};
    talks[1].rate_pps = 100;
    talks[2].from_s = 1.2;
    talks[2].until_s = 1.4;
    const struct react_summary seen = watch(talks, 3);
    assert_close(seen.bulk_flows, 16, 0.05);
    assert_close(seen.bulk_share, 1600 / (1700 + 1600 * 0.2 / 3.22), 0.03);
}

TEST(far_more_flows_than_slots_are_counted_from_a_part_of_the_packets)
{
    struct conversation talk = usual;
    talk.flows = 2000;
    talk.rate_pps = 200000;
    talk.until_s = 1.1;
    const struct react_summary seen = watch(&talk, 1);
    assert_in_range(shown, 0, REACT_POINTS * 1.11 * 83334);
    assert_close(seen.bulk_flows, 2000, 0.15);
    assert_close(seen.rtt_high_s, 0.020, 0.15);
}

TEST(recent_counts_fade_and_a_change_of_classes_starts_afresh)
{
    struct react_counts recent;
    watch(&usual, 1);
    react_recent(&react, 3300000000, &recent);
    assert_close(react_summarise(&recent, 0).bulk_flows, 16, 0.002);
    react_recent(&react, 6 * NS_PER_SECOND, &recent);
    assert_false(react_has_seen(&recent, 0));

    react_adopt(&react, (uint8_t[]){0, 1}, 2);
    assert_true(react_has_seen(&react.counts, 0));
    react_adopt(&react, (uint8_t[]){1, 0}, 2);
    assert_false(react_has_seen(&react.counts, 0));
}

TEST(cut_and_damaged_frames_are_read_within_their_bytes)
{
    size_t count = 0;
    struct passing *passings AUTO_FREE = converse(&usual, 1, &count);
    uint64_t seed = 1;
    memset(&react, 0, sizeof react);
    for (const struct passing *at = passings; at < passings + count; at++) {
        const uint32_t captured = 1 + draw_below(&seed, HEADER_BYTES);
        uint8_t *frame AUTO_FREE = memcpy(must_allocate(captured, 1), at->frame, captured);
        frame[draw_below(&seed, captured)] = (uint8_t)draw(&seed);
        react_see(&react, at->point, at->time, frame, captured, at->length, 0);
    }
    assert_true(react.counts.classes[0][REACT_BYTES] == (double)count / REACT_POINTS * DATA_BYTES);
}

TEST(json_keeps_counts_and_summaries_and_refuses_nonsense)
{
    const struct react_summary seen = watch(&usual, 1);
    struct react_counts counts;
    struct react_summary read;
    struct error error;
    json_auto_t *all = react_counts_json(&react.counts, 1), *json = react_summary_json(&seen);
    react_counts_from_json(all, &counts);
    assert_memory_equal(&counts, &react.counts, sizeof counts);
    assert_true(react_summary_from_json(json, &read, &error));
    assert_memory_equal(&read, &seen, sizeof seen);

    json_object_set_new(json, "rtt_s", json_pack("[ff]", 0.2, 0.1));
    assert_false(react_summary_from_json(json, &read, &error));
    assert_contains(error.text, "rtt_s");
    json_object_set_new(json, "bulk_share", json_real(1.5));
    assert_false(react_summary_from_json(json, &read, &error));
    assert_contains(error.text, "\"bulk_share\" must be a number from 0 to 1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tcp_flows_are_counted_and_timed_without_the_wait),
        cmocka_unit_test(without_timestamps_the_handshake_gives_the_near_half),
        cmocka_unit_test(one_direction_gives_flows_but_no_round_trip),
        cmocka_unit_test(classes_are_kept_apart_and_round_trips_have_a_range),
        cmocka_unit_test(only_traffic_that_can_react_counts),
        cmocka_unit_test(brief_and_slow_flows_are_not_bulk),
        cmocka_unit_test(far_more_flows_than_slots_are_counted_from_a_part_of_the_packets),
        cmocka_unit_test(recent_counts_fade_and_a_change_of_classes_starts_afresh),
        cmocka_unit_test(cut_and_damaged_frames_are_read_within_their_bytes),
        cmocka_unit_test(json_keeps_counts_and_summaries_and_refuses_nonsense),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
