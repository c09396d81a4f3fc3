#include <stdlib.h>

#include "tools/papers/papers.h"

static uint32_t claims, false_claims;

void claim(bool holds, const char *what)
{
    claims++;
    false_claims += !holds;
    if (!holds)
        printf("FAILS: %s\n", what);
}

void solved(enum weir_status status)
{
    if (status == WEIR_OK)
        return;
    fprintf(stderr, "papers: %s\n", weir_status_text(status));
    exit(EXIT_FAILURE);
}

void heading(const char *title)
{
    printf("\n%s== %s ==%s\n", render_style(stdout, STYLE_BOLD), title,
           render_style(stdout, STYLE_PLAIN));
}

static size_t width(const struct table *table)
{
    size_t count = 0;
    while (count < COUNT_OF(table->columns) && table->columns[count].title)
        count++;
    return count;
}

void table_add(struct table *table, const double values[])
{
    json_t *row = json_array();
    for (size_t i = 0; i < width(table); i++)
        json_array_append_new(row, table->columns[i].format == SIX_DECIMALS
                                       ? json_sprintf("%.6f", values[i])
                                       : json_finite(values[i]));
    table->rows = table->rows ? table->rows : json_array();
    json_array_append_new(table->rows, row);
}

void table_print(struct table *table, const char *remark)
{
    static const char *const places[] = {"0", "1", "2", "3", "4",  "5",
                                         "6", "7", "8", "9", "10", "11"};
    struct column columns[COUNT_OF(places)];
    for (size_t i = 0; i < width(table); i++)
        columns[i] = (struct column){table->columns[i].title, places[i], table->columns[i].format};
    putchar('\n');
    render_text(stdout, "%s", table->caption);
    render_table(stdout, columns, width(table), table->rows);
    render_text(stdout, "%s", remark);
    json_decref(table->rows);
}

struct weir_queue unit_queue(uint32_t buffer, const double loads[], uint32_t count)
{
    struct weir_queue queue = {.buffer = buffer, .scheduler = WEIR_PRIORITY, .class_count = count};
    for (uint32_t c = 0; c < count; c++)
        queue.classes[c] = (struct weir_class){.rate = {loads[c]},
                                               .threshold = WEIR_NO_THRESHOLD,
                                               .loss_rank = c,
                                               .size_count = 1,
                                               .sizes = {{.time = 1, .share = 1}}};
    return queue;
}

int main(void)
{
    paper_atiquzzaman();
    paper_fonseca_silvester();
    paper_bergida_shavitt();
    paper_ghanwani();
    paper_vu_zukerman();
    printf("\n%u of %u checks hold\n", claims - false_claims, claims);
    return false_claims ? EXIT_FAILURE : EXIT_SUCCESS;
}
