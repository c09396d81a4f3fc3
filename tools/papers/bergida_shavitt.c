#include <math.h>

#include "tools/papers/papers.h"

enum { THRESHOLD = 10, BUFFER = 40, HEADROOM = 70 };

static const double LOADS[] = {1.05, 1.15};

static struct weir_discard equal_thirds(double load, uint32_t threshold, uint32_t buffer)
{
    return (struct weir_discard){load / 3, load / 3, load / 3, threshold, buffer};
}

static struct weir_queue queue_of(struct weir_discard system, bool exponential)
{
    struct weir_queue queue = unit_queue(system.buffer, (double[]){system.high, system.low}, 2);
    queue.classes[0].rate[WEIR_EXCESS] = system.excess;
    queue.classes[0].threshold = system.threshold;
    queue.exponential = exponential;
    return queue;
}

/* `last` is the load in the last factor of equation 3. */
static double equation_3(double load, double last)
{
    const double restricted = 2 * load / 3;
    return (1 - load) * (1 - restricted) /
           ((1 - restricted) * (1 - pow(load, THRESHOLD + 2)) +
            pow(load, THRESHOLD + 1) * restricted * (1 - load) *
                (1 - pow(last, BUFFER - THRESHOLD - 1)));
}

static void closed_forms(void)
{
    struct table table = {.caption = "Equations 3 and 5, at a threshold of 10 and a buffer of 40",
                          .columns = {{"load", FORMAT_NUMBER},
                                      {"idle, printed", FORMAT_NUMBER},
                                      {"mended", FORMAT_NUMBER},
                                      {"chain", FORMAT_NUMBER},
                                      {"committed loss", FORMAT_PROBABILITY},
                                      {"with equal packets", FORMAT_PROBABILITY}}};
    for (size_t i = 0; i < COUNT_OF(LOADS); i++) {
        const struct weir_discard system = equal_thirds(LOADS[i], THRESHOLD, BUFFER);
        const struct weir_queue link = queue_of(system, false);
        const double mended = equation_3(LOADS[i], 2 * LOADS[i] / 3);
        struct weir_discard_result result;
        struct weir_answer real;
        solved(weir_bergida_shavitt(&system, &result));
        solved(weir_solve(&link, WEIR_SKIP_WAITS, &real));
        ADD_ROW(&table, LOADS[i], equation_3(LOADS[i], LOADS[i]), mended, result.idle,
                result.committed_loss, real.classes[0].loss[WEIR_COMMITTED].value);
        claim(fabs(mended / result.idle - 1) < 1e-12, "the mended equation 3 is the chain's");
    }
    table_print(&table,
                "Equation 3 has the unrestricted load in its last factor, where the restricted "
                "one belongs. A link with equal packets loses far less than exponential "
                "service says.");
}

static void figure_2(void)
{
    struct table table = {.caption = "Figure 2: the chance of each occupancy, at a threshold of 10",
                          .columns = {{"occupancy", FORMAT_COUNT},
                                      {"load 1.05", FORMAT_PROBABILITY},
                                      {"load 1.15", FORMAT_PROBABILITY}}};
    static const uint32_t levels[] = {0, 5, 10, 11, 12, 15, 20, 30, 40};
    struct weir_occupancy *curves[2];
    for (size_t i = 0; i < 2; i++) {
        const struct weir_queue queue = queue_of(equal_thirds(LOADS[i], THRESHOLD, BUFFER), true);
        solved(weir_occupancy_solve(&queue, &curves[i]));
    }
    for (size_t i = 0; i < COUNT_OF(levels); i++)
        ADD_ROW(&table, levels[i], weir_occupancy_between(curves[0], levels[i], levels[i]),
                weir_occupancy_between(curves[1], levels[i], levels[i]));
    weir_occupancy_free(curves[0]);
    weir_occupancy_free(curves[1]);
    table_print(&table,
                "As the paper describes, it peaks just above the threshold and then falls fast.");
}

static void wait_curves(const char *caption, const double points[][2], size_t count,
                        const char *remark)
{
    struct table table = {.caption = caption,
                          .columns = {{"load", FORMAT_NUMBER},
                                      {"threshold", FORMAT_COUNT},
                                      {"excess accepted", FORMAT_PERCENT},
                                      {"high wait", FORMAT_NUMBER},
                                      {"exact", FORMAT_NUMBER},
                                      {"error", FORMAT_PERCENT},
                                      {"low wait", FORMAT_NUMBER},
                                      {"exact", FORMAT_NUMBER},
                                      {"as printed", FORMAT_NUMBER}}};
    for (size_t i = 0; i < count; i++) {
        const uint32_t threshold = (uint32_t)points[i][1];
        const struct weir_discard system =
            equal_thirds(points[i][0], threshold, threshold + HEADROOM);
        struct weir_discard_result paper, exact;
        solved(weir_bergida_shavitt(&system, &paper));
        solved(weir_bergida_shavitt_exact(&system, &exact));
        const double error = paper.high_wait / exact.high_wait - 1;
        ADD_ROW(&table, points[i][0], threshold, 1 - paper.excess_loss, paper.high_wait,
                exact.high_wait, error, paper.low_wait, exact.low_wait,
                paper.low_wait + (1 - paper.idle) / system.low);
        claim(error > 0, "equation 12 errs on the high side");
    }
    table_print(&table, remark);
}

static void design(void)
{
    struct table table = {.caption = "The design procedure, for a committed loss of 1e-9",
                          .columns = {{"load", FORMAT_NUMBER},
                                      {"low wait at most", FORMAT_NUMBER},
                                      {"threshold", FORMAT_COUNT},
                                      {"buffer", FORMAT_COUNT},
                                      {"excess accepted", FORMAT_PERCENT}}};
    for (size_t i = 0; i < 2 * COUNT_OF(LOADS); i++) {
        const double load = LOADS[i / 2], max_wait = i % 2 ? 20 : INFINITY;
        struct weir_discard system = equal_thirds(load, 0, 1);
        struct weir_discard_result result;
        solved(weir_bergida_shavitt_design(&system, 1e-9, max_wait));
        solved(weir_bergida_shavitt(&system, &result));
        ADD_ROW(&table, load, max_wait, system.threshold, system.buffer, 1 - result.excess_loss);
        claim(result.committed_loss <= 1e-9 && result.low_wait <= max_wait,
              "the design meets its targets");
    }
    table_print(&table,
                "The paper gives the steps and no figures. A higher load needs a lower threshold.");
}

void paper_bergida_shavitt(void)
{
    static const double by_load[][2] = {{0.6, 10}, {0.8, 10}, {0.95, 10}, {1.05, 10}, {1.15, 10}};
    static const double by_threshold[][2] = {{1.05, 2}, {1.05, 5}, {1.05, 20}, {1.05, 40},
                                             {1.15, 2}, {1.15, 5}, {1.15, 20}, {1.15, 40}};
    heading("Bergida and Shavitt: two discard levels");
    closed_forms();
    figure_2();
    wait_curves("Figure 4: waits in mean services, against the load", by_load, COUNT_OF(by_load),
                "Equation 12 overstates the high wait. The last column is equations 13 to 15 as "
                "printed, which count the packet in service as waiting.");
    wait_curves(
        "Figures 3 and 5 to 7: against the threshold", by_threshold, COUNT_OF(by_threshold),
        "As the paper describes, acceptance and the high wait level off, while the low wait "
        "grows in step with the threshold. Equation 12 is a third too high at a threshold of 2, "
        "and improves as it rises.");
    design();
}
