/* Rows of delimited text, as spreadsheets and scripts write them (RFC 4180, and its relatives). */
#pragma once

#include "dataplane/base/lines.h"

/* Start with {0}. One may be split into again and again. */
struct cells {
    uint32_t count; /* without the empty ones at the end */
    uint32_t empty_at_end;
    char **text; /* unquoted and trimmed */

    char *copy;
    size_t capacity;
};

/* The commonest of tab ; , | outside quotes in a row of headings, or ' ' if it has none. */
char cells_separator(const char *headings);

/*
 * As lines_read, but a row goes on over line ends while a quoted cell is open; they become
 * blanks. The row's first line is the `lines->number` before the call, plus 1.
 */
bool cells_read_row(struct lines *lines, char separator, char **row, struct error *error);

/* The separator ' ' stands for any run of blanks and tabs; any other keeps empty cells. */
void cells_split(struct cells *cells, const char *row, char separator);

/* Makes one cell, with blanks between them, of `count` that start at `first`. */
void cells_join(struct cells *cells, uint32_t first, uint32_t count);

/* "" for a negative index, and past the last cell. */
const char *cell_at(const struct cells *cells, int32_t index);
void cells_free(struct cells *cells);
#define AUTO_CELLS __attribute__((cleanup(cells_free)))
