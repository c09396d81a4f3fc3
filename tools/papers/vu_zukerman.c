#include <math.h>

#include "control/predict/reservation.h"
#include "tools/papers/papers.h"

enum { CHANNELS = 10 };

static void figure_3(void)
{
    struct table table = {.caption = "Figure 3: blocking of two equal classes on 10 channels",
                          .columns = {{"erlangs", FORMAT_NUMBER},
                                      {"class 1", FORMAT_PROBABILITY},
                                      {"exponential", FORMAT_PROBABILITY},
                                      {"three-point", FORMAT_PROBABILITY},
                                      {"class 2", FORMAT_PROBABILITY},
                                      {"exponential", FORMAT_PROBABILITY},
                                      {"three-point", FORMAT_PROBABILITY}}};
    for (uint32_t total = 2; total <= CHANNELS; total += 2) {
        const double loads[] = {total / 2.0, total / 2.0};
        double formula[2], row[7] = {total};
        solved(weir_vu_zukerman(loads, 2, CHANNELS, formula));
        for (uint32_t law = 0; law < BURST_LAWS; law++) {
            struct figure seen[2];
            simulate_reservations(&(struct reservation_plan){loads, 2, CHANNELS, law, 1000000, 1},
                                  seen);
            for (uint32_t c = 0; c < 2; c++) {
                row[1 + 3 * c] = formula[c];
                row[2 + 3 * c + law] = seen[c].is_bound ? NAN : seen[c].value;
                if (formula[c] > 1e-3)
                    claim(fabs(seen[c].value / formula[c] - 1) < 0.25, "reservation is within 25%");
            }
        }
        table_add(&table, row);
    }
    table_print(&table,
                "The paper simulates preemption; the simulated columns here are from real "
                "reservation, with - where no burst was blocked. Class 2 does better than the "
                "formula, because a burst that would be preempted never takes a channel.");
}

static void offsets(void)
{
    static const double bursts[] = {3e-3, 3e-3, 3e-3};
    double times[3];
    weir_vu_zukerman_offsets(bursts, 3, 10, 1e-5, times);
    struct table table = {
        .caption = "Equation 1: offsets for bursts of 3 ms, over 10 hops of 10 us",
        .columns = {
            {"class 1", FORMAT_SECONDS}, {"class 2", FORMAT_SECONDS}, {"class 3", FORMAT_SECONDS}}};
    table_add(&table, times);
    claim(times[0] < 10e-3, "the first class's offset is under 10 ms");
    table_print(&table, "The paper says that the first stays under 10 ms.");
}

void paper_vu_zukerman(void)
{
    heading("Vu and Zukerman: bufferless channels");
    figure_3();
    offsets();
}
