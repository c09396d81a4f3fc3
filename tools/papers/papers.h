/* Each paper's tables and curves, recomputed and printed beside what the paper printed. */
#pragma once

#include <jansson.h>

#include "control/output/render.h"
#include "dataplane/base/util.h"
#include "model/weir_model.h"

void paper_atiquzzaman(void);
void paper_fonseca_silvester(void);
void paper_bergida_shavitt(void);
void paper_ghanwani(void);
void paper_vu_zukerman(void);

void heading(const char *title);

#define SIX_DECIMALS FORMAT_TEXT

/* A table whose rows are numbers, in the order of its columns. */
struct table {
    const char *caption;
    struct {
        const char *title;
        enum format format;
    } columns[12];
    json_t *rows;
};

#define ADD_ROW(table, ...) table_add(table, (const double[]){__VA_ARGS__})
void table_add(struct table *table, const double values[]);

/* Prints the table and then the remark, and frees the rows. */
void table_print(struct table *table, const char *remark);

/* What the remarks say is checked; anything that is false fails the run. */
void claim(bool holds, const char *what);
void solved(enum weir_status status);

/* A queue of committed classes with a service time of 1. */
struct weir_queue unit_queue(uint32_t buffer, const double loads[], uint32_t count);
