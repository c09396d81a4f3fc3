/* Splitting and the tails of long waits, against what is known exactly. */
#include <math.h>
#include <sched.h>

#include "control/predict/methods.h"
#include "control/predict/rare/rare.h"

#include "tests/unit/support.h"

#define PORT "[port wan]\nrate = 1000 pps\n"

static struct error error;

static struct prediction predict(const struct port_config *port)
{
    struct prediction prediction;
    const struct predict_options options = {.quick = true, .most_packets = 20000};
    assert_true(predict_port(port, &options, &prediction, &error));
    return prediction;
}

/* The first class's committed loss, as if nothing else were known of it. */
static struct figure split(const struct port_config *port, double limit)
{
    struct prediction prediction = {0};
    prediction.classes[0].loss[COMMITTED] = bound_figure(1, METHOD_APPROXIMATE);
    rare_refine(port, 1, &(struct rare_plan){.steps = 1000000, .limits = {limit}}, &prediction);
    return prediction.classes[0].loss[COMMITTED];
}

static void assert_estimates(struct figure estimate, struct figure exact)
{
    assert_true(exact.method == METHOD_EXACT && exact.value < 1e-6);
    assert_true(estimate.method == METHOD_SIMULATED && !estimate.is_bound);
    assert_true(estimate.high < 1.8 * estimate.low);
    assert_true(fabs(estimate.value - exact.value) < 0.8 * (estimate.high - estimate.low));
}

TEST(pushout_in_a_fifo_agrees_with_its_chain_on_any_number_of_cores)
{
    struct config *config AUTO_CONFIG =
        config_of(PORT "buffer = 10\nscheduler = fifo\npushout = oldest\n[class a]\nload = 0.1\n"
                       "[class b]\nload = 0.7\n");
    const struct figure estimate = split(&config->ports[0], 0);
    assert_estimates(estimate, predict(&config->ports[0]).classes[0].loss[COMMITTED]);

    cpu_set_t all, one;
    assert_int_equal(sched_getaffinity(0, sizeof all, &all), 0);
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    const struct figure alone = split(&config->ports[0], 0);
    assert_int_equal(sched_setaffinity(0, sizeof all, &all), 0);
    assert_true(alone.value == estimate.value && alone.high == estimate.high);
}

/* A limit counts what waits, and a buffer the packet on the wire too. */
TEST(a_limit_loses_what_a_buffer_of_one_more_would)
{
    struct config *limited AUTO_CONFIG =
        config_of(PORT "buffer = 30\n[class a]\nload = 0.3\nlimit = 8 packets\n");
    struct config *plain AUTO_CONFIG = config_of(PORT "buffer = 9\n[class a]\nload = 0.3\n");
    assert_estimates(split(&limited->ports[0], 1e-7),
                     predict(&plain->ports[0]).classes[0].loss[COMMITTED]);
}

TEST(a_queue_too_slow_for_the_steps_keeps_its_bound)
{
    struct config *config AUTO_CONFIG = config_of(PORT "buffer = 8000\n[class a]\nload = 0.999\n");
    const struct figure loss = split(&config->ports[0], 0);
    assert_true(loss.is_bound && loss.high == 1);
}

static double tail_in_services(const char *scheduler, double first, double last)
{
    struct config *config AUTO_CONFIG =
        config_of(PORT "buffer = 50000\nscheduler = %s\n[class a]\nload = %g\n[class b]\nload = "
                       "%g\n[traffic]\nservice = exponential\n",
                  scheduler, first, last);
    return 1000 * predict(&config->ports[0]).classes[1].wait_p99_s.value;
}

TEST(a_long_queue_has_its_99th_percentile_without_simulation)
{
    assert_close(tail_in_services("fifo", 0.5, 0.499), log(99.9) / 0.001, 0.01);
    assert_close(tail_in_services("fifo", 0.5, 0.42), log(92) / 0.08, 0.01);
    /* From the Laplace transform of the wait, inverted numerically. */
    assert_close(tail_in_services("strict", 0.8, 0.12), 363.8, 0.02);
    assert_close(tail_in_services("strict", 0.5, 0.49), 926.3, 0.02);
    assert_close(tail_in_services("strict", 0.9, 0.02), 912.7, 0.03);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pushout_in_a_fifo_agrees_with_its_chain_on_any_number_of_cores),
        cmocka_unit_test(a_limit_loses_what_a_buffer_of_one_more_would),
        cmocka_unit_test(a_queue_too_slow_for_the_steps_keeps_its_bound),
        cmocka_unit_test(a_long_queue_has_its_99th_percentile_without_simulation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
