/* A fit's predictions against a replay of the trace that it was fitted to. */
#include <math.h>
#include <stdio.h>

#include "control/size/size.h"
#include "tests/unit/traffic.h"

#include "tests/unit/support.h"

enum { DROPS_TO_JUDGE = 300 };

/* The first port is fitted. Returns how many losses were large enough to be judged. */
static uint32_t check_ports(const char *trace, const struct port_config ports[], uint32_t count,
                            double factor)
{
    struct observation *seen AUTO_FREE = must_allocate(count, sizeof *seen);
    for (uint32_t i = 0; i < count; i++)
        seen[i].port = &ports[i];
    struct error error;
    observe_file(trace, seen, count);
    struct fit *fit AUTO_FIT = seen->fit;
    uint32_t judged = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct prediction predicted;
        assert_true(fit_predict(fit, &ports[i], 1, &predicted, &error));
        for (uint32_t lane = 0; lane < ports[i].class_count * COLOURS; lane++) {
            const struct batches *losses = &seen[i].batches.losses[lane];
            const struct figure loss = predicted.classes[mark_class(lane)].loss[mark_colour(lane)];
            const double drops = batches_total(losses->part),
                         truth = drops / batches_total(losses->whole);
            if (drops < DROPS_TO_JUDGE)
                continue;
            if (fabs(log(loss.value / truth)) > log(factor))
                fail_msg("port %u, lane %u: predicted %g, replayed %g", i, lane, loss.value, truth);
            assert_int_equal(loss.method, METHOD_FITTED);
            judged++;
        }
    }
    return judged;
}

static void check_one_class(struct bursts stream, double factor)
{
    static const uint32_t settings[][2] = {{1250, 4}, {1050, 12}, {2000, 16}, {1400, 64}};
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 1 kpps\nbuffer = 1\n[class a]\n");
    struct port_config *ports AUTO_FREE = must_allocate(COUNT_OF(settings), sizeof *ports);
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        ports[i] = config->ports[0];
        ports[i].rate.milli = UINT64_C(1000) * settings[i][0];
        ports[i].buffer = settings[i][1];
    }
    stream.class_and_colour = "a";
    stream.length = 64;
    stream.rate = 1000;
    assert_true(check_ports(bursty_trace(&stream, 1, 66, 1), ports, COUNT_OF(settings), factor) >=
                2);
}

TEST(poisson_traffic)
{
    check_one_class((struct bursts){.packets = 1}, 1.15);
}

TEST(on_off_traffic)
{
    check_one_class((struct bursts){.packets = 30, .size = BURST_GEOMETRIC, .peak = 5000}, 1.25);
}

TEST(periodic_bursts)
{
    check_one_class((struct bursts){.packets = 32, .peak = 1e6, .periodic = true}, 1.1);
}

TEST(heavy_tailed_bursts)
{
    check_one_class((struct bursts){.packets = 10, .size = BURST_HEAVY_TAILED, .peak = 4000}, 1.25);
}

TEST(classes_with_their_own_sizes_under_thresholds_pushout_and_a_meter)
{
    static const struct bursts streams[] = {
        {"a", 200, 200, 0, 1, BURST_FIXED, false},
        {"b", 1200, 300, 4000, 12, BURST_GEOMETRIC, false},
        {"c", 1514, 250, 3000, 20, BURST_GEOMETRIC, false},
        {"c excess", 90, 250, 9000, 8, BURST_GEOMETRIC, false},
    };
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 9 Mbit/s\nbuffer = 32\n[class a]\ndscp = 1\n"
                  "[class b]\ndscp = 2\ncir = 3 Mbit/s\ncbs = 20000\nthreshold = 12\n[class "
                  "c]\nthreshold = 8\n");
    struct port_config *ports AUTO_FREE = must_allocate(2, sizeof *ports);
    ports[0] = ports[1] = config->ports[0];
    ports[1].pushout = PUSHOUT_OLDEST;
    ports[1].classes[1].threshold = ports[1].classes[2].threshold = NO_THRESHOLD;
    assert_true(check_ports(bursty_trace(streams, COUNT_OF(streams), 130, 2), ports, 2, 1.4) >= 7);
}

TEST(a_rare_class_that_comes_in_the_others_bursts_shares_their_loss)
{
    char *text AUTO_FREE = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    uint64_t seed = 4;
    for (uint32_t burst = 0, ms = 0; burst < 3000; burst++, ms += 1 + draw_below(&seed, 80))
        for (uint32_t i = 0, count = 1 + draw_below(&seed, 50); i < count; i++)
            fprintf(out, "%.3f 64 %s\n", ms / 1e3, draw_below(&seed, 20) ? "b" : "a");
    fclose(out);
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 1 kpps\nbuffer = 32\n[class a]\ndscp = 1\n[class b]\n");
    assert_int_equal(check_ports(scratch_file(text, size), config->ports, 1, 1.2), 2);
}

TEST(colours_in_bursts_of_their_own_keep_their_own_loss)
{
    static const struct bursts streams[] = {
        {"a", 64, 500, 1500, 6, BURST_GEOMETRIC, false},
        {"a excess", 64, 500, 20000, 30, BURST_GEOMETRIC, false},
    };
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 1500 pps\nbuffer = 20\n[class a]\nthreshold = 8\n");
    assert_int_equal(check_ports(bursty_trace(streams, 2, 130, 5), config->ports, 1, 1.25), 2);
}

TEST(eight_classes_of_heavy_tailed_flows)
{
    static const char *const names[] = {"a", "b", "c", "d", "e", "f", "g", "h"};
    struct bursts streams[COUNT_OF(names)];
    for (uint32_t i = 0; i < COUNT_OF(names); i++)
        streams[i] = (struct bursts){names[i], 64, 200, 2000 + 1000 * i, 12, BURST_HEAVY_TAILED, 0};
    struct config *config AUTO_CONFIG = config_of(
        "[port wan]\nrate = 5 kpps\nbuffer = 64\n[class a]\ndscp = 1\n[class b]\ndscp = 2\n"
        "[class c]\ndscp = 3\n[class d]\ndscp = 4\n[class e]\ndscp = 5\n[class f]\ndscp = 6\n"
        "[class g]\ndscp = 7\n[class h]\n");
    assert_true(
        check_ports(bursty_trace(streams, COUNT_OF(streams), 80, 6), config->ports, 1, 1.25) >= 5);
}

static double replayed_loss(const char *trace, const struct port_config *port)
{
    struct observation *seen AUTO_FREE = must_allocate(1, sizeof *seen);
    seen->port = port;
    observe_file(trace, seen, 1);
    fit_free(seen->fit);
    return batches_total(seen->batches.losses->part) / batches_total(seen->batches.losses->whole);
}

TEST(a_buffer_sized_from_a_fit_holds_in_replay_and_is_not_wasteful)
{
    const struct bursts stream = {"a", 64, 1000, 5000, 20, BURST_GEOMETRIC, false};
    const char *trace = bursty_trace(&stream, 1, 3, 3);
    struct config *config AUTO_CONFIG =
        config_of("[port wan]\nrate = 2 kpps\nbuffer = 8\n[class a]\nmax-loss = 0.03\n");
    struct error error;
    struct fit *fit AUTO_FIT = fit_of_file(trace, config->ports);
    struct sizing *sizing AUTO_FREE = must_allocate(1, sizeof *sizing);
    assert_int_equal(
        size_port(config->ports, &(struct predict_options){.fit = fit}, NULL, sizing, &error),
        STATUS_DONE);
    assert_true(replayed_loss(trace, &sizing->port) <= 1.5 * 0.03);
    sizing->port.buffer /= 2;
    assert_true(replayed_loss(trace, &sizing->port) > 0.03);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poisson_traffic),
        cmocka_unit_test(on_off_traffic),
        cmocka_unit_test(periodic_bursts),
        cmocka_unit_test(heavy_tailed_bursts),
        cmocka_unit_test(classes_with_their_own_sizes_under_thresholds_pushout_and_a_meter),
        cmocka_unit_test(a_rare_class_that_comes_in_the_others_bursts_shares_their_loss),
        cmocka_unit_test(colours_in_bursts_of_their_own_keep_their_own_loss),
        cmocka_unit_test(eight_classes_of_heavy_tailed_flows),
        cmocka_unit_test(a_buffer_sized_from_a_fit_holds_in_replay_and_is_not_wasteful),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
