/* The model library against brute force, closed forms and its own extremes. */
#include <math.h>

#include "model/weir_model.h"
#include "tests/unit/brute_queue.h"

#include "tests/unit/support.h"

static struct weir_queue queue_of(uint32_t buffer, const double loads[], uint32_t count)
{
    struct weir_queue queue = {.buffer = buffer, .scheduler = WEIR_PRIORITY, .class_count = count};
    for (uint32_t c = 0; c < count; c++) {
        struct weir_class *class = &queue.classes[c];
        class->rate[WEIR_COMMITTED] = loads[c];
        class->threshold = WEIR_NO_THRESHOLD;
        class->loss_rank = c;
        class->sizes[class->size_count++] = (struct weir_size){1, 1, 100};
    }
    return queue;
}

static struct weir_answer solve(const struct weir_queue *queue)
{
    struct weir_answer answer;
    assert_int_equal(weir_solve(queue, 0, &answer), WEIR_OK);
    return answer;
}

static double loss_of(const struct weir_queue *queue, uint32_t class)
{
    return solve(queue).classes[class].loss[WEIR_COMMITTED].value;
}

static struct weir_queue draw_queue(uint64_t *seed)
{
    double loads[3];
    const uint32_t count = 1 + draw_below(seed, 3), law = draw_below(seed, 4);
    for (uint32_t c = 0; c < count; c++)
        loads[c] = (0.2 + draw_below(seed, 100) / 100.0) / count;
    struct weir_queue queue = queue_of(1 + draw_below(seed, 4), loads, count);
    queue.scheduler = draw_below(seed, 3) ? WEIR_PRIORITY : WEIR_FIFO;
    queue.pushout = draw_below(seed, 2) ? 1 + draw_below(seed, 2) : WEIR_PUSHOUT_OFF;
    queue.arrivals = law == 0 ? WEIR_SLOTTED : WEIR_POISSON;
    queue.inputs = 3 + draw_below(seed, 4);
    queue.exponential = law == 1;
    if (count > 1 && queue.scheduler == WEIR_PRIORITY && !draw_below(seed, 3))
        queue.classes[count - 1].impatience = 1 + draw_below(seed, 3);
    for (struct weir_class *class = queue.classes; class < queue.classes + count; class ++) {
        if (!draw_below(seed, 4)) {
            class->rate[WEIR_EXCESS] = 0.3;
            class->threshold = draw_below(seed, queue.buffer + 1);
        }
        if (!draw_below(seed, 5))
            class->loss_rank = draw_below(seed, 2);
        if (law == 2) {
            class->sizes[0] = (struct weir_size){0.5, 0.75, 100};
            class->sizes[class->size_count++] = (struct weir_size){2.5, 0.25, 100};
        }
    }
    return queue;
}

/* Returns whether the figure was exact. */
static bool check_figure(struct weir_figure figure, double truth)
{
    if (figure.quality == WEIR_EXACT && fabs(figure.value - truth) > 1e-11)
        assert_close(figure.value, truth, 1e-6);
    if (figure.quality == WEIR_UPPER_BOUND)
        assert_true(figure.value >= truth * (1 - 1e-6));
    return figure.quality == WEIR_EXACT;
}

TEST(every_figure_agrees_with_brute_force)
{
    uint64_t seed = 3;
    uint32_t exact_losses = 0, exact_waits = 0;
    for (int round = 0; round < 250; round++) {
        const struct weir_queue queue = draw_queue(&seed);
        const struct weir_answer answer = solve(&queue);
        const struct brute_result truth = brute_queue(&queue, false);
        for (uint32_t c = 0; c < queue.class_count; c++) {
            exact_waits += check_figure(answer.classes[c].wait, truth.wait[c]);
            for (uint32_t colour = 0; colour < WEIR_COLOURS; colour++)
                if (queue.classes[c].rate[colour] > 0)
                    exact_losses +=
                        check_figure(answer.classes[c].loss[colour], truth.loss[c][colour]);
        }
    }
    assert_true(exact_losses > 450 && exact_waits > 280);
}

TEST(the_switch_papers_agree_with_brute_force)
{
    static const double loads[] = {0.3, 0.25, 0.4};
    for (uint32_t count = 2; count <= 3; count++) {
        struct weir_queue queue = queue_of(4, loads, count);
        queue.arrivals = WEIR_SLOTTED;
        queue.inputs = 5;
        queue.pushout = WEIR_PUSHOUT_OLDEST;
        const struct brute_result truth = brute_queue(&queue, true);
        struct weir_switch_class result[3];
        assert_int_equal(weir_fonseca_silvester((struct weir_switch){5, 4}, loads, count, result),
                         WEIR_OK);
        for (uint32_t c = 0; c < count; c++) {
            assert_close(result[c].loss, truth.loss[c][WEIR_COMMITTED], 1e-7);
            assert_close(result[c].occupancy, truth.held[c], 1e-7);
        }
    }
}

TEST(published_pushout_conserves_a_tiny_loss)
{
    const struct weir_switch output = {8, 40};
    const double loads[] = {0.05, 0.1};
    struct weir_switch_class apart[2], alike[2];
    assert_int_equal(weir_atiquzzaman(output, loads, true, apart), WEIR_OK);
    assert_int_equal(weir_atiquzzaman(output, loads, false, alike), WEIR_OK);
    assert_true(apart[0].loss > 0 && apart[0].loss < 1e-60);
    assert_close(apart[0].loss + 2 * apart[1].loss, 3 * alike[0].loss, 1e-10);
    assert_int_equal(weir_atiquzzaman((struct weir_switch){8, 4096}, loads, true, apart),
                     WEIR_TOO_LARGE);
}

TEST(exponential_service_has_its_closed_form_at_any_size)
{
    static const struct {
        double load;
        uint32_t buffer;
    } cases[] = {{0.5, 990}, {0.999, 100000}, {1.001, 1 << 20}, {40, 1 << 20}, {1e-9, 20}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const double load = cases[i].load, buffer = cases[i].buffer;
        struct weir_queue queue = queue_of(cases[i].buffer, &load, 1);
        queue.exponential = true;
        assert_close(loss_of(&queue, 0), (1 - load) / (pow(load, -buffer) - load), 1e-9);
    }
}

TEST(equal_packets_keep_their_accuracy_in_a_huge_buffer)
{
    /* At a load of 1, the loss tends to 1 / (2B - 1/3). */
    struct weir_queue queue = queue_of(1 << 20, (double[]){1}, 1);
    assert_close(loss_of(&queue, 0), 1 / (2.0 * queue.buffer - 1.0 / 3), 1e-9);
    queue.classes[0].rate[WEIR_COMMITTED] = 300;
    assert_close(loss_of(&queue, 0), 1 - 1 / 300.0, 1e-9);

    /* Below 1 it falls by z with each place, where z = exp(load * (z - 1)). */
    const double z = 10, load = log(z) / (z - 1);
    queue = queue_of(40, &load, 1);
    const double at_40 = loss_of(&queue, 0);
    queue.buffer = 295;
    assert_close(loss_of(&queue, 0), at_40 * 1e-255, 1e-9);
    queue.buffer = 5000;
    const struct weir_figure beyond = solve(&queue).classes[0].loss[WEIR_COMMITTED];
    assert_true(beyond.quality == WEIR_UPPER_BOUND && beyond.value > 0);
}

TEST(waits_without_loss_are_cobhams)
{
    const struct weir_queue queue = queue_of(1 << 20, (double[]){0.2, 0.3, 0.49}, 3);
    const struct weir_answer answer = solve(&queue);
    assert_close(answer.classes[0].wait.value, 0.495 / 0.8, 1e-9);
    assert_close(answer.classes[1].wait.value, 0.495 / 0.8 / 0.5, 1e-9);
    assert_close(answer.classes[2].wait.value, 0.495 / 0.5 / 0.01, 1e-9);
}

TEST(loads_of_nothing_and_of_everything_have_answers)
{
    struct weir_queue queue = queue_of(8, (double[]){0, 0}, 2);
    assert_true(loss_of(&queue, 0) == 0);
    queue.classes[1].rate[WEIR_EXCESS] = 2;
    queue.classes[1].threshold = 3;
    assert_true(loss_of(&queue, 1) == 0);
    assert_close(solve(&queue).classes[1].loss[WEIR_EXCESS].value, 0.5, 0.01);

    for (uint32_t inputs = 1; inputs <= 4; inputs += 3) {
        queue = queue_of(1000, (double[]){inputs}, 1);
        queue.arrivals = WEIR_SLOTTED;
        queue.inputs = inputs;
        assert_true(fabs(loss_of(&queue, 0) - (1 - 1.0 / inputs)) < 1e-12);
    }
    struct weir_answer answer;
    queue.classes[0].rate[WEIR_COMMITTED] = NAN;
    assert_int_equal(weir_solve(&queue, 0, &answer), WEIR_INVALID);
}

TEST(the_overflow_bound_lies_above_the_exact_loss_and_falls_as_fast)
{
    uint64_t seed = 5;
    for (int round = 0; round < 100; round++) {
        struct weir_queue queue = draw_queue(&seed);
        queue.buffer += queue.scheduler == WEIR_FIFO && queue.pushout ? 4 : 40;
        struct weir_answer answer;
        assert_int_equal(weir_solve(&queue, WEIR_SKIP_WAITS | WEIR_QUICK, &answer), WEIR_OK);
        for (uint32_t c = 0; c < queue.class_count; c++) {
            const struct weir_figure loss = answer.classes[c].loss[WEIR_COMMITTED];
            if (loss.quality == WEIR_EXACT)
                assert_true(weir_overflow_bound(&queue, c, WEIR_COMMITTED) >=
                            loss.value * queue.classes[c].rate[WEIR_COMMITTED]);
        }
    }
    const struct weir_queue queue = queue_of(400, (double[]){0.8}, 1);
    assert_close(log(weir_overflow_bound(&queue, 0, WEIR_COMMITTED)), log(loss_of(&queue, 0)),
                 0.04);
}

TEST(erlang_blocking_is_the_ratio_of_factorial_terms)
{
    const double loads[] = {3, 2.5, 0};
    double blocking[3], lost[2];
    assert_int_equal(weir_vu_zukerman(loads, 3, 10, blocking), WEIR_OK);
    for (uint32_t c = 0; c < 2; c++) {
        const double load = c ? 5.5 : 3;
        double sum = 0;
        for (int k = 0; k <= 10; k++)
            sum += pow(load, k) / tgamma(k + 1);
        lost[c] = load * pow(load, 10) / tgamma(11) / sum;
    }
    assert_close(blocking[0], lost[0] / 3, 1e-12);
    assert_close(blocking[1], (lost[1] - lost[0]) / 2.5, 1e-12);

    double nearly[3];
    assert_int_equal(weir_vu_zukerman((double[]){3, 2.5, 1e-7}, 3, 10, nearly), WEIR_OK);
    assert_close(blocking[2], nearly[2], 1e-6);

    uint32_t channels = 0;
    assert_int_equal(weir_vu_zukerman_channels(loads, blocking, 3, &channels), WEIR_OK);
    assert_int_equal(channels, 10);
}

TEST(ghanwani_by_hand)
{
    /* The low queue takes a tenth of the high queue's slots, so its service has a mean of 10/9. */
    double waits[2];
    assert_int_equal(weir_ghanwani((double[]){0.3, 0.3}, (uint32_t[]){0, 3}, 2, waits), WEIR_OK);
    assert_close(waits[0], 5.0 / 12, 1e-12);
    assert_close(waits[1], 13.0 / 12, 1e-12);
    assert_int_equal(weir_ghanwani((double[]){0.5, 0.5}, (uint32_t[]){0, 3}, 2, waits),
                     WEIR_UNSUPPORTED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_figure_agrees_with_brute_force),
        cmocka_unit_test(the_switch_papers_agree_with_brute_force),
        cmocka_unit_test(published_pushout_conserves_a_tiny_loss),
        cmocka_unit_test(exponential_service_has_its_closed_form_at_any_size),
        cmocka_unit_test(equal_packets_keep_their_accuracy_in_a_huge_buffer),
        cmocka_unit_test(waits_without_loss_are_cobhams),
        cmocka_unit_test(loads_of_nothing_and_of_everything_have_answers),
        cmocka_unit_test(the_overflow_bound_lies_above_the_exact_loss_and_falls_as_fast),
        cmocka_unit_test(erlang_blocking_is_the_ratio_of_factorial_terms),
        cmocka_unit_test(ghanwani_by_hand),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
