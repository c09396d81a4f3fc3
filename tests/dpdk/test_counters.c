/* A kernel interface's losses. The linker sends the questions for the kernel here. */
#include "dataplane/devices/counters.h"
#include "tests/unit/support.h"

static struct rtnl_link_stats64 kernel;
static bool kernel_answers;

bool answer_for_kernel(uint32_t index, uint16_t attribute, void *value,
                       size_t size) __asm__("__wrap_netlink_link_attribute");

bool answer_for_kernel(uint32_t index, uint16_t attribute, void *value, size_t size)
{
    assert_int_equal(index, 7);
    assert_int_equal(attribute, IFLA_STATS64);
    if (kernel_answers)
        memcpy(value, &kernel, size);
    return kernel_answers;
}

/* It has lost frames before, and its DPDK driver is not to be asked. */
static void start(struct device *device, const char *driver, bool is_xdp)
{
    *device =
        (struct device){.netdev.found.index = 7, .sockets.is_xdp = is_xdp, .is_recovering = true};
    snprintf(device->netdev.found.driver, sizeof(device->netdev.found.driver), "%s", driver);
    kernel = (struct rtnl_link_stats64){.rx_missed_errors = 1000, .rx_errors = 50};
    kernel_answers = true;
    device_start_counting(device);
}

TEST(the_nics_own_drops_count_from_the_start)
{
    static const struct {
        const char *driver;
        bool is_xdp;
        uint64_t missed;
    } cases[] = {
        {"igb", true, 21}, {"virtio_net", true, 21}, {"i40e", true, 321}, {"i40e", false, 21}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct device device;
        start(&device, cases[i].driver, cases[i].is_xdp);
        kernel.rx_missed_errors += 1;
        kernel.rx_fifo_errors += 20;
        kernel.rx_dropped += 300;
        kernel.rx_errors += 4;
        const struct device_losses lost = device_losses(&device);
        assert_int_equal(lost.rx_missed, cases[i].missed);
        assert_int_equal(lost.rx_errors, 4);
        assert_int_equal(lost.ring_lost, 0);
    }
}

TEST(a_total_outlasts_a_misreading_a_failure_and_a_new_start)
{
    static const struct {
        bool answers;
        uint64_t reading, total;
    } steps[] = {{true, 1100, 100}, {true, 1099, 100}, {true, 1101, 101},
                 {false, 0, 101},   {true, 1102, 102}, {true, 3, 105}};
    struct device device;
    start(&device, "igb", true);
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        kernel_answers = steps[i].answers;
        kernel.rx_missed_errors = steps[i].reading;
        assert_int_equal(device_losses(&device).rx_missed, steps[i].total);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_nics_own_drops_count_from_the_start),
        cmocka_unit_test(a_total_outlasts_a_misreading_a_failure_and_a_new_start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
