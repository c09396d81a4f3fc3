#include "dataplane/daemon/jobs.h"

#include "tests/unit/support.h"

static void count_run(struct worker *worker, void *runs)
{
    (void)worker;
    ++*(int *)runs;
}

/* Its context is on the stack of a caller that has since returned. */
TEST(a_job_that_was_given_up_on_never_runs)
{
    struct mailbox mailbox = {0};
    int runs = 0;
    mailbox_post(&mailbox, count_run, &runs);
    assert_false(mailbox_wait(&mailbox, 0));
    assert_true(mailbox_serve(&mailbox, NULL));
    assert_int_equal(runs, 0);

    mailbox_post(&mailbox, count_run, &runs);
    assert_true(mailbox_serve(&mailbox, NULL));
    assert_true(mailbox_wait(&mailbox, 0));
    assert_int_equal(runs, 1);

    mailbox_post(&mailbox, NULL, NULL);
    assert_false(mailbox_serve(&mailbox, NULL));
}

static void run_twice(struct worker *worker, void *runs)
{
    worker->mailbox.again = ++*(int *)runs < 2;
}

TEST(a_long_job_goes_on_after_each_round)
{
    static struct worker worker;
    int runs = 0;
    mailbox_post(&worker.mailbox, run_twice, &runs);
    for (int round = 1; round <= 3; round++) {
        assert_true(mailbox_serve(&worker.mailbox, &worker));
        assert_int_equal(mailbox_is_empty(&worker.mailbox), round > 1);
    }
    assert_int_equal(runs, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_job_that_was_given_up_on_never_runs),
                                       cmocka_unit_test(a_long_job_goes_on_after_each_round)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
