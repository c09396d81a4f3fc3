/* How the rows of a text trace are laid out. It is decided once, from the top of the file. */
#pragma once

#include "control/traffic/trace/headings.h"
#include "control/traffic/trace/packet.h"
#include "control/traffic/trace/timestamp.h"
#include "dataplane/base/cells.h"

enum { MAX_READ_COLUMNS = 64 };

#define ROLE_BIT(role) (1U << (role))

/* Of several with one role, as for IPv4 and IPv6, the first that a row fills counts. */
struct text_column {
    int32_t cell;
    struct heading heading;
};

struct layout {
    uint64_t first_line;
    char *header; /* its line, which may come again; NULL if there is none */
    char separator;
    /* Which # within a row begins a comment: the user's own text may hold one. */
    enum comment_rule { HASH_BETWEEN_BLANKS, ANY_HASH, NO_HASH } comments;

    uint32_t width;         /* in cells, a time's counted as one */
    bool may_be_wider;      /* a cell that may hold separators comes after all that matter */
    bool may_shift;         /* one comes before */
    uint32_t least_aligned; /* a row of runs of blanks that has fewer cells lacks who knows which */

    int32_t time_cell;
    uint32_t time_cells; /* a date may hold separators */
    enum time_form form;
    int64_t unit_ns, fraction_ns;
    char group_mark;

    uint32_t roles; /* a bit for each that a column has */
    uint32_t count;
    struct text_column columns[MAX_READ_COLUMNS];
};

/* Whether a line is empty, a comment, or a ruler such as -----+-----. */
bool holds_no_row(const char *line);

/* Whether a row has this separator outside its quotes and its comment, and not only as padding. */
bool is_parted_by(const char *row, char separator);
char separator_of_header(const char *line);

/* Whether a cell is empty, or says so as pandas, R or SQL would. */
bool is_absent(const char *cell);

/* Splits a row so that each column is one cell. False if it has the wrong number of them. */
bool layout_split(const struct layout *layout, const char *row, struct cells *cells,
                  struct error *error);

/* Sets the time's form and cells by a row. False if there is no time at `time_cell`. */
bool layout_find_time(struct layout *layout, const char *row);

bool is_whole_number(const char *text);
