/* The columns that a text trace has if its header, or its lack of one, is read in a certain way. */
#pragma once

#include "control/traffic/trace/layout.h"

/* The rank of a column that --columns names. */
enum { RANK_GIVEN = 100 };

/* Where blanks part the columns, a heading is a word, what runs of blanks enclose, or a phrase. */
enum grouping { BY_WORDS, BY_RUNS, BY_PHRASES };

struct reading {
    const char *header; /* or NULL */
    char separator;     /* the rows' */
    enum grouping grouping;
    bool indexed; /* rows begin with a number that has no heading, as from pandas and R */
    bool ragged;  /* rows may end early; or go on in the usual order where the header ends */
};

struct grid {
    const char *file, *given; /* its name, and --columns */
    struct layout layout;     /* only how to split a row and find its time */
    struct cells names;       /* the headings' texts; none without a header */
    struct heading *headings; /* `layout.width` of them */
};

/* False if --columns does not suit this reading. The time's cell is -1 if there is none. */
bool grid_adopt(struct grid *grid, struct reading reading, struct error *error);
void grid_free(struct grid *grid);

/* The first cell with the highest rank for this role, or -1. */
int32_t grid_find(const struct grid *grid, enum role role);
uint32_t grid_count(const struct grid *grid, enum role least, enum role most);
