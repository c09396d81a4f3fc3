#include <math.h>

#include "tools/papers/papers.h"

enum { INPUTS = 32, BUFFER = 16, MOST_CLASSES = 6 };

struct losses {
    double of[MOST_CLASSES];
};

static struct losses solve(uint32_t buffer, const double loads[], uint32_t count)
{
    struct weir_switch_class result[MOST_CLASSES];
    struct losses losses;
    solved(weir_fonseca_silvester((struct weir_switch){INPUTS, buffer}, loads, count, result));
    for (uint32_t c = 0; c < MOST_CLASSES; c++)
        losses.of[c] = c < count ? result[c].loss : NAN;
    return losses;
}

static void table_1(void)
{
    static const double loads[] = {0.3, 0.2, 0.2};
    struct table table = {.caption =
                              "Table 1: three types, printed as 1e-9, 1e-7 and 1e-5 at B = 16",
                          .columns = {{"B", FORMAT_COUNT},
                                      {"type A", FORMAT_PROBABILITY},
                                      {"type B", FORMAT_PROBABILITY},
                                      {"type C", FORMAT_PROBABILITY},
                                      {"A with B", FORMAT_PROBABILITY},
                                      {"printed", FORMAT_PROBABILITY},
                                      {"B with C", FORMAT_PROBABILITY},
                                      {"printed", FORMAT_PROBABILITY}}};
    for (uint32_t buffer = BUFFER; buffer >= BUFFER - 1; buffer--) {
        const struct losses apart = solve(buffer, loads, 3);
        const double upper = solve(buffer, (double[]){0.5, 0.2}, 2).of[0];
        const double lower = solve(buffer, (double[]){0.3, 0.4}, 2).of[1];
        ADD_ROW(&table, buffer, apart.of[0], apart.of[1], apart.of[2], upper, 3e-7, lower, 2e-5);
        claim((fabs(upper / 3e-7 - 1) < 0.25 && fabs(lower / 2e-5 - 1) < 0.25) ==
                  (buffer == BUFFER - 1),
              "the text's figures are within 25% at B = 15 alone");
    }
    table_print(&table,
                "The table gives decades, not bounds: types B and C lose more than it says. "
                "The 3e-7 and 2e-5 in the text fit B = 15, not 16.");
}

static void table_2(void)
{
    static const double printed[] = {0.3, 0.05, 0.09, 0.07, 0.14, 0.1}, total = 0.75;
    const struct weir_switch output = {INPUTS, BUFFER};
    struct table rows = {.caption = "Table 2: what each level loses under the printed loads",
                         .columns = {{"levels", FORMAT_COUNT},
                                     {"first", FORMAT_PROBABILITY},
                                     {"second", FORMAT_PROBABILITY},
                                     {"third", FORMAT_PROBABILITY},
                                     {"fourth", FORMAT_PROBABILITY},
                                     {"fifth", FORMAT_PROBABILITY},
                                     {"sixth", FORMAT_PROBABILITY}}};
    struct table most = {.caption = "Table 2 again: the most load that each loss allows, below the "
                                    "printed loads of the levels above",
                         .columns = {{"loss", FORMAT_PROBABILITY},
                                     {"printed load", FORMAT_NUMBER},
                                     {"at that loss", FORMAT_NUMBER},
                                     {"within its decade", FORMAT_NUMBER}}};
    double loads[MOST_CLASSES], above = 0, target = 1e-9;
    for (uint32_t c = 0; c < MOST_CLASSES; c++) {
        loads[c] = total - above;
        const struct losses losses = solve(BUFFER, loads, c + 1);
        ADD_ROW(&rows, c + 1, losses.of[0], losses.of[1], losses.of[2], losses.of[3], losses.of[4],
                losses.of[5]);
        double strict = 0, loose = 0;
        solved(weir_fonseca_silvester_load(output, total, above, target, &strict));
        solved(weir_fonseca_silvester_load(output, total, above, 10 * target, &loose));
        ADD_ROW(&most, target, printed[c], strict, loose);
        claim(loose >= printed[c] - 1e-9, "each printed load fits within its decade");
        above += loads[c] = printed[c];
        target *= 10;
    }
    table_print(&rows,
                "The paper heads the six levels 1e-9 to 1e-4, and puts a single one at 1e-5.");
    table_print(&most,
                "Read as bounds, the losses allow less than the printed loads below the first "
                "level. Read as decades, they allow them all.");
}

static void figure_2(void)
{
    struct table table = {
        .caption = "Figure 2: four types of load 0.2, given levels of their own one by one",
        .columns = {{"levels", FORMAT_COUNT},
                    {"type A", FORMAT_PROBABILITY},
                    {"type B", FORMAT_PROBABILITY},
                    {"type C", FORMAT_PROBABILITY},
                    {"type D", FORMAT_PROBABILITY}}};
    for (uint32_t levels = 1; levels <= 4; levels++) {
        double loads[] = {0.2, 0.2, 0.2, 0.2}, row[5] = {levels};
        loads[levels - 1] = 0.2 * (5 - levels);
        const struct losses losses = solve(BUFFER, loads, levels);
        for (uint32_t type = 0; type < 4; type++)
            row[1 + type] = losses.of[min32(type, levels - 1)];
        table_add(&table, row);
        claim(levels == 1 || row[levels - 1] < row[levels],
              "a level of its own lowers a type's loss");
    }
    table_print(&table, "Each new level gains decades for the type that gets it, and at most "
                        "doubles the loss of those below.");
}

static void figure_3(void)
{
    static const double loads[] = {0.05, 0.3, 0.15, 0.2}, targets[] = {1e-12, 1e-9, 1e-7, 1e-5};
    struct table table = {.caption =
                              "Table 3 and figure 3: the buffer against the number of levels",
                          .columns = {{"levels", FORMAT_COUNT}, {"buffer", FORMAT_COUNT}}};
    uint32_t before = UINT32_MAX, buffer = 0;
    for (uint32_t levels = 1; levels <= 4; levels++, before = buffer) {
        solved(weir_fonseca_silvester_buffer(INPUTS, loads, targets, 4, levels, &buffer));
        ADD_ROW(&table, levels, buffer);
        claim(buffer < before, "each level saves buffer");
    }
    table_print(&table,
                "The paper does not say which types share a level; this takes the best way.");
}

void paper_fonseca_silvester(void)
{
    heading("Fonseca and Silvester: pushout among n classes");
    table_1();
    table_2();
    figure_2();
    figure_3();
}
