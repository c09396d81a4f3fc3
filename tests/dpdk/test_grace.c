/* A driver's munmap on the interrupt thread must wait for the polling cores. */
#include <sys/mman.h>
#include <unistd.h>

#include <rte_alarm.h>

#include "dataplane/devices/grace.h"
#include "tests/dpdk/support.h"

#include "tests/unit/support.h"

enum { PAGE = 4096 };

static atomic_bool began, ended;

static void unmap_as_a_driver(void *page)
{
    began = true;
    munmap(page, PAGE);
    ended = true;
}

TEST(shared_memory_stays_until_the_round_is_over)
{
    char *page = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct grace *grace = grace_join();
    assert_int_equal(rte_eal_alarm_set(1, unmap_as_a_driver, page), 0);
    while (!began)
        usleep(100);
    usleep(50000);
    assert_false(ended);
    assert_int_equal(*(volatile char *)page, 0);

    while (!ended)
        grace_pass(grace);
    grace_leave(grace);
    assert_int_equal(msync(page, PAGE, MS_ASYNC), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shared_memory_stays_until_the_round_is_over)};
    return cmocka_run_group_tests(tests, start_dpdk, NULL);
}
