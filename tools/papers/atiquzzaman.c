#include <math.h>

#include "tools/papers/papers.h"

enum { INPUTS = 4 };

static const double LOADS[] = {0.2, 0.4, 0.6};

struct classes {
    struct weir_switch_class high, low;
};

static struct classes solve(uint32_t buffer, double load, double high_share, bool pushout)
{
    struct weir_switch_class result[2];
    const double loads[] = {load * high_share, load * (1 - high_share)};
    solved(weir_atiquzzaman((struct weir_switch){INPUTS, buffer}, loads, pushout, result));
    return (struct classes){result[0], result[1]};
}

static uint32_t buffer_for(double load, double high_share, bool pushout, const double targets[2])
{
    uint32_t buffer = 0;
    const double loads[] = {load * high_share, load * (1 - high_share)};
    solved(weir_atiquzzaman_buffer(INPUTS, loads, pushout, targets, &buffer));
    return buffer;
}

/* Where a class's loss curve crosses a target, read off a log plot as the paper does. */
static double crossing(double load, double high_share, bool pushout, bool low, double target)
{
    const uint32_t buffer =
        buffer_for(load, high_share, pushout, (double[]){low ? 1 : target, low ? target : 1});
    const struct classes before = solve(buffer - 1, load, high_share, pushout);
    const struct classes after = solve(buffer, load, high_share, pushout);
    const double above = low ? before.low.loss : before.high.loss;
    return buffer - 1 + log(above / target) / log(above / (low ? after.low.loss : after.high.loss));
}

static void table_1(void)
{
    static const double read_off[] = {7.3, 11.2, 18.3}, printed[] = {8, 12, 19};
    struct table table = {.caption = "Table 1: the buffer for a loss of 1e-10 with no priority",
                          .columns = {{"load", FORMAT_NUMBER},
                                      {"crossing", FORMAT_NUMBER},
                                      {"printed", FORMAT_NUMBER},
                                      {"buffer", FORMAT_COUNT},
                                      {"printed", FORMAT_COUNT}}};
    for (size_t i = 0; i < COUNT_OF(LOADS); i++) {
        const uint32_t buffer = buffer_for(LOADS[i], 0.2, false, (double[]){1e-10, 1e-10});
        ADD_ROW(&table, LOADS[i], crossing(LOADS[i], 0.2, false, false, 1e-10), read_off[i], buffer,
                printed[i]);
        claim(buffer == printed[i], "Table 1 reproduces");
    }
    table_print(&table, "The buffers match at N = 4, which the paper does not state for this "
                        "table. Its crossings were read off a plot.");
}

static void table_2(void)
{
    static const struct {
        double share, load, high, low, buffer;
    } printed[] = {{0.2, 0.2, 4.85, 3.88, 5}, {0.2, 0.4, 6.4, 5.7, 7}, {0.2, 0.6, 8.2, 8.9, 9},
                   {0.4, 0.2, 5.6, 3.9, 6},   {0.4, 0.4, 7.9, 5.8, 8}, {0.4, 0.6, 11, 9.3, 11}};
    struct table table = {.caption = "Table 2: the buffer for 1e-10 and 1e-5 with pushout",
                          .columns = {{"h", FORMAT_NUMBER},
                                      {"load", FORMAT_NUMBER},
                                      {"class 1", FORMAT_NUMBER},
                                      {"printed", FORMAT_NUMBER},
                                      {"class 2", FORMAT_NUMBER},
                                      {"printed", FORMAT_NUMBER},
                                      {"buffer", FORMAT_COUNT},
                                      {"printed", FORMAT_COUNT}}};
    for (size_t i = 0; i < COUNT_OF(printed); i++) {
        const double share = printed[i].share, load = printed[i].load;
        const uint32_t buffer = buffer_for(load, share, true, (double[]){1e-10, 1e-5});
        ADD_ROW(&table, share, load, crossing(load, share, true, false, 1e-10), printed[i].high,
                crossing(load, share, true, true, 1e-5), printed[i].low, buffer, printed[i].buffer);
        claim(buffer == printed[i].buffer + (load > 0.5), "Table 2 is one short at a load of 0.6");
    }
    table_print(&table, "The printed crossings were read off plots. At a load of 0.6 the curves "
                        "cross just past a whole number, so both buffers need one place more.");
}

static void table_3(void)
{
    static const uint32_t buffers[] = {2, 8, 16};
    static const double printed[][3] = {{0.244737, 0.214495, 0.207846},
                                        {0.474065, 0.428810, 0.415692},
                                        {0.678291, 0.639712, 0.623247},
                                        {0.853512, 0.834758, 0.824505},
                                        {1, 1, 1}};
    struct table table = {.caption = "Table 3: class 1's share of the cells held",
                          .columns = {{"h", FORMAT_NUMBER},
                                      {"B=2", SIX_DECIMALS},
                                      {"printed", SIX_DECIMALS},
                                      {"B=8", SIX_DECIMALS},
                                      {"printed", SIX_DECIMALS},
                                      {"B=16", SIX_DECIMALS},
                                      {"printed", SIX_DECIMALS}}};
    for (size_t row = 0; row < COUNT_OF(printed); row++) {
        double values[7] = {(double)(row + 1) / 5};
        for (size_t i = 0; i < COUNT_OF(buffers); i++) {
            const struct classes held = solve(buffers[i], 1, values[0], true);
            values[1 + 2 * i] = held.high.occupancy / (held.high.occupancy + held.low.occupancy);
            values[2 + 2 * i] = printed[row][i];
            claim(fabs(values[1 + 2 * i] - printed[row][i]) <= 5e-7,
                  "Table 3 matches to six digits");
        }
        table_add(&table, values);
    }
    table_print(&table, "All six digits match, at a load of 1, which the paper does not state.");
}

static void loss_curves(void)
{
    struct table table = {.caption = "Figures 1 to 5: loss against the buffer",
                          .columns = {{"load", FORMAT_NUMBER},
                                      {"B", FORMAT_COUNT},
                                      {"no priority", FORMAT_PROBABILITY},
                                      {"1, h=0.2", FORMAT_PROBABILITY},
                                      {"2, h=0.2", FORMAT_PROBABILITY},
                                      {"1, h=0.4", FORMAT_PROBABILITY},
                                      {"2, h=0.4", FORMAT_PROBABILITY},
                                      {"2 at input", FORMAT_PROBABILITY},
                                      {"2 evicted", FORMAT_PROBABILITY}}};
    for (size_t i = 0; i < COUNT_OF(LOADS); i++) {
        for (uint32_t buffer = 2; buffer <= 14; buffer += 4) {
            const struct classes fifth = solve(buffer, LOADS[i], 0.2, true);
            const struct classes more = solve(buffer, LOADS[i], 0.4, true);
            ADD_ROW(&table, LOADS[i], buffer, solve(buffer, LOADS[i], 0.2, false).high.loss,
                    fifth.high.loss, fifth.low.loss, more.high.loss, more.low.loss,
                    more.low.input_loss, more.low.evicted);
            claim(more.low.input_loss > 6 * more.low.evicted &&
                      more.low.input_loss < 30 * more.low.evicted,
                  "eviction is 6 to 30 times rarer than loss at the input");
        }
    }
    table_print(&table,
                "The last two columns are for h = 0.4. The paper calls them almost the same. "
                "Its formulas give free places to class 1 first, which makes eviction 6 to 30 "
                "times rarer; the curves only look alike on a plot of many decades.");
}

static void occupancy_curves(void)
{
    struct table table = {.caption = "Figures 6 and 7: mean cells held, at B = 16",
                          .columns = {{"load", FORMAT_NUMBER},
                                      {"h", FORMAT_NUMBER},
                                      {"class 1", FORMAT_NUMBER},
                                      {"class 2", FORMAT_NUMBER},
                                      {"all", FORMAT_NUMBER}}};
    static const double points[][2] = {{0.2, 0.4}, {0.4, 0.4}, {0.6, 0.4}, {0.7, 0.4}, {0.8, 0.4},
                                       {0.9, 0.4}, {1, 0.4},   {0.4, 0.2}, {0.4, 0.6}, {0.4, 0.8}};
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        const struct classes held = solve(16, points[i][0], points[i][1], true);
        const double all = held.high.occupancy + held.low.occupancy;
        ADD_ROW(&table, points[i][0], points[i][1], held.high.occupancy, held.low.occupancy, all);
        if (points[i][0] == 0.4)
            claim(fabs(all - 0.5) < 1e-6, "the buffer holds 0.5 cells at a load of 0.4");
    }
    table_print(&table, "As printed: 0.5 cells at a load of 0.4, parted as the traffic is, and a "
                        "steep rise past 0.7.");
}

static void real_orders(void)
{
    static const double loads[] = {0.24, 0.36};
    struct weir_queue queue = unit_queue(10, loads, 2);
    double loss[3];
    queue.arrivals = WEIR_SLOTTED;
    queue.inputs = INPUTS;
    for (uint32_t i = 0; i < 3; i++) {
        struct weir_answer answer;
        queue.scheduler = i < 2 ? WEIR_FIFO : WEIR_PRIORITY;
        queue.pushout = i == 1 ? WEIR_PUSHOUT_NEWEST : WEIR_PUSHOUT_OLDEST;
        solved(weir_solve(&queue, WEIR_SKIP_WAITS, &answer));
        loss[i] = answer.classes[0].loss[WEIR_COMMITTED].value;
    }
    struct table table = {.caption =
                              "Class 1's loss by order of service, at B = 10, load 0.6, h = 0.4",
                          .columns = {{"the paper's chain", FORMAT_PROBABILITY},
                                      {"FIFO, oldest evicted", FORMAT_PROBABILITY},
                                      {"FIFO, newest evicted", FORMAT_PROBABILITY},
                                      {"strict priority", FORMAT_PROBABILITY}}};
    const double chain = solve(10, 0.6, 0.4, true).high.loss;
    ADD_ROW(&table, chain, loss[0], loss[1], loss[2]);
    claim(loss[0] < chain && chain < loss[1], "random order lies between the two FIFOs");
    table_print(&table, "The paper says FIFO, but its chain sends a cell chosen at random.");
}

void paper_atiquzzaman(void)
{
    heading("Atiquzzaman: no priority and pushout");
    table_1();
    table_2();
    table_3();
    loss_curves();
    occupancy_curves();
    real_orders();
}
