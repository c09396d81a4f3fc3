#include <math.h>
#include <stdlib.h>

#include "control/predict/predict.h"
#include "tools/papers/papers.h"

static void two_queues(const char *caption, uint32_t impatience, const char *remark)
{
    static const double low_loads[] = {0.1, 0.2, 0.3, 0.4, 0.5, 0.6};
    struct table table = {.caption = caption,
                          .columns = {{"low load", FORMAT_NUMBER},
                                      {"high", FORMAT_NUMBER},
                                      {"exact", FORMAT_NUMBER},
                                      {"error", FORMAT_PERCENT},
                                      {"low", FORMAT_NUMBER},
                                      {"exact", FORMAT_NUMBER},
                                      {"error", FORMAT_PERCENT}}};
    for (size_t i = 0; i < COUNT_OF(low_loads); i++) {
        const double loads[] = {0.3, low_loads[i]};
        double waits[2], row[7] = {low_loads[i]};
        struct weir_queue queue = unit_queue(4096, loads, 2);
        struct weir_answer exact;
        queue.classes[1].impatience = impatience;
        solved(weir_ghanwani(loads, (uint32_t[]){0, impatience}, 2, waits));
        solved(weir_solve(&queue, 0, &exact));
        for (uint32_t c = 0; c < 2; c++) {
            row[1 + 3 * c] = waits[c] + 1;
            row[2 + 3 * c] = exact.classes[c].wait.value + 1;
            row[3 + 3 * c] = row[1 + 3 * c] / row[2 + 3 * c] - 1;
            claim(fabs(row[3 + 3 * c]) < 0.1, "the response times are within 10%");
        }
        table_add(&table, row);
    }
    table_print(&table, remark);
}

static struct prediction three_in_the_engine(double middle_load)
{
    struct error error;
    struct prediction prediction;
    char *text AUTO_FREE = must_format(
        "[port p]\nrate = 1 pps\nbuffer = 4096\nscheduler = impatience\n[class a]\nload = 0.2\n"
        "[class b]\nload = %g\nimpatience = 4\n[class c]\nload = 0.2\nimpatience = 6\n",
        middle_load);
    struct config *config AUTO_CONFIG = config_parse(text, "figure 5", &error);
    if (!config ||
        !predict_port(&config->ports[0], &(struct predict_options){.most_packets = 2000000},
                      &prediction, &error)) {
        fprintf(stderr, "papers: %s\n", error.text);
        exit(EXIT_FAILURE);
    }
    return prediction;
}

static void three_queues(void)
{
    static const double middle_loads[] = {0.1, 0.2, 0.3, 0.4, 0.5};
    struct table table = {.caption =
                              "Figure 5: three queues, with outer loads of 0.2 and L = 4 and 6",
                          .columns = {{"middle load", FORMAT_NUMBER},
                                      {"first", FORMAT_NUMBER},
                                      {"engine", FORMAT_NUMBER},
                                      {"second", FORMAT_NUMBER},
                                      {"engine", FORMAT_NUMBER},
                                      {"third", FORMAT_NUMBER},
                                      {"engine", FORMAT_NUMBER}}};
    for (size_t i = 0; i < COUNT_OF(middle_loads); i++) {
        double waits[3], row[7] = {middle_loads[i]};
        const struct prediction engine = three_in_the_engine(middle_loads[i]);
        solved(
            weir_ghanwani((double[]){0.2, middle_loads[i], 0.2}, (uint32_t[]){0, 4, 6}, 3, waits));
        for (uint32_t c = 0; c < 3; c++) {
            row[1 + 2 * c] = waits[c] + 1;
            row[2 + 2 * c] = engine.classes[c].wait_s.value + 1;
            claim(fabs(row[1 + 2 * c] / row[2 + 2 * c] - 1) < 0.25, "three queues are within 25%");
        }
        table_add(&table, row);
    }
    table_print(&table,
                "The engine's figures are simulated. Its counters carry a surplus over where "
                "the paper's reset, so that each class keeps its share when two fall due at once.");
}

void paper_ghanwani(void)
{
    heading("Ghanwani: impatience");
    two_queues("Figure 2: response times in slots, with a high load of 0.3 and L = 1", 1,
               "As the paper says, the error is largest for a small L at a high load.");
    two_queues("Figure 3: the same with L = 3", 3,
               "The paper compares with simulation; the exact figures here are from the chain.");
    three_queues();
}
