/* A subscriber file as a spreadsheet: its separator, its headings, and its rows of cells. */
#pragma once

#include <stdio.h>

#include "dataplane/base/cells.h"

enum subscriber_column {
    COLUMN_NAME,
    COLUMN_PARENT,
    COLUMN_ADDRESSES, /* the only one that may come several times */
    COLUMN_VLANS,
    COLUMN_DOWN_MIN,
    COLUMN_DOWN_MAX,
    COLUMN_UP_MIN,
    COLUMN_UP_MAX,
    COLUMN_COMMENT,
    COLUMN_UNKNOWN,
};

extern const char *const subscriber_column_names[COLUMN_UNKNOWN];

struct heading {
    enum subscriber_column column;
    bool loose;    /* a word that counts only if no heading names the column better */
    char unit[32]; /* of a rate's bare numbers; may be empty */
};

struct heading heading_of(const char *text);

struct sheet {
    struct input input;
    struct lines lines;
    char separator;
    struct cells titles;
    struct heading *headings; /* one for each title */

    /* The row last read, which at first is the headings'. */
    struct cells row;
    uint32_t line;
    const char *start, *end; /* in the text, with its line end */
};

/* Finds the headings, below any title. Call sheet_close whether this succeeds or not. */
bool sheet_open(struct sheet *sheet, const char *text, const char *origin, struct error *error);
void sheet_close(struct sheet *sheet);

/* Passes over blank rows, comments and repeated headings. At the end, `row.count` is 0. */
bool sheet_next(struct sheet *sheet, struct error *error);

/* The first cell of a column in each row, or -1. */
int32_t sheet_column(const struct sheet *sheet, enum subscriber_column column);

/* A name or a parent of the row, without the apostrophe that keeps a formula from running. */
const char *sheet_name(const struct sheet *sheet, int32_t index);
