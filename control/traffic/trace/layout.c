#include "control/traffic/trace/layout.h"

#include <ctype.h>
#include <string.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

/* A cell whose formula failed looks like a comment, but stands where a value should. */
static bool is_spreadsheet_error(const char *text)
{
    const size_t length = 1 + strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    const size_t hashes = strspn(text, "#");
    const bool marked = length > 3 && text[length] && strchr("!?", text[length]);
    return strncmp(text, "#N/A", 4) == 0 || (marked && strchr(",;\t", text[length + 1])) ||
           (hashes > 4 && text[hashes] && strchr(",;\t", text[hashes]) &&
            isdigit((unsigned char)text[hashes + 1]));
}

bool holds_no_row(const char *line)
{
    line += strspn(line, " \t");
    if (*line == '#')
        return !is_spreadsheet_error(line);
    return *line == '%' || !line[strspn(line, " \t,;|\"-=+:")];
}

bool is_absent(const char *cell)
{
    return !*cell || (!isdigit((unsigned char)*cell) && strlen(cell) <= 4 &&
                      is_spelt("|-|nan|nat|na|n/a|<na>|null|none|\\n|", cell));
}

static const char *find_comment(const char *row, enum comment_rule rule)
{
    bool quoted = false;
    for (const char *at = row; (at = strpbrk(at, "\"#")); at++) {
        quoted ^= *at == '"';
        const bool alone = at > row && isblank((unsigned char)at[-1]) && at[1] == ' ';
        if (*at == '#' && !quoted && (rule == ANY_HASH ? !is_spreadsheet_error(at) : alone))
            return at;
    }
    return NULL;
}

bool is_parted_by(const char *row, char separator)
{
    bool quoted = false;
    row += strspn(row, " \t");
    for (const char *at = row, *end = find_comment(row, ANY_HASH); *at && at != end; at++) {
        quoted ^= *at == '"';
        const char *next = at + strspn(at, " \t");
        const bool pads =
            isblank((unsigned char)*at) && (!*next || next == end || strchr(",|", at[-1]));
        if (*at == separator && !quoted && !pads)
            return true;
    }
    return false;
}

char separator_of_header(const char *line)
{
    line += strspn(line, "#% \t");
    /* A comma may be part of a heading, as in "Time, s". */
    const char commonest = cells_separator(line);
    if (commonest == ',' && is_parted_by(line, ';'))
        return ';';
    return (char)(commonest == ',' && is_parted_by(line, '\t') ? '\t' : commonest);
}

/* Where single blanks part the cells, as tshark's may, two show an empty one. */
static bool split_at_each_blank(const struct layout *layout, const char *row, struct cells *cells)
{
    char *tabbed AUTO_FREE = must_format("%s", row);
    for (char *at = tabbed; (at = strchr(at, ' '));)
        *at = '\t';
    cells_split(cells, tabbed, '\t');
    return cells->count + cells->empty_at_end == layout->width + layout->time_cells - 1;
}

bool layout_split(const struct layout *layout, const char *row, struct cells *cells,
                  struct error *error)
{
    const char *comment = layout->comments == NO_HASH ? NULL : find_comment(row, layout->comments);
    char *cut AUTO_FREE = comment ? must_format("%.*s", (int)(comment - row), row) : NULL;
    cells_split(cells, cut ? cut : row, layout->separator);
    const bool blanks = layout->separator == ' ';
    const bool lacks_some = blanks &&
                            cells->count < layout->least_aligned + layout->time_cells - 1 &&
                            (strstr(row, "  ") || strstr(row, "\t\t"));
    if (lacks_some && !split_at_each_blank(layout, row, cells))
        return fail(error,
                    "the row has fewer fields than the header's %u, and blanks do not show which "
                    "are empty; separate them with commas or single tabs",
                    layout->width);
    cells_join(cells, (uint32_t)layout->time_cell, layout->time_cells);

    const uint32_t count = cells->count + (layout->may_shift && !blanks ? cells->empty_at_end : 0);
    /* A decimal comma gives a row one cell too many as well. */
    const bool may_be_decimal = layout->separator == ',' && layout->unit_ns == NS_PER_SECOND &&
                                !strpbrk(cell_at(cells, layout->time_cell), ".:");
    if (count > layout->width && (!layout->may_be_wider || may_be_decimal))
        return fail(error, "the row has %u fields, not %u; %s", count, layout->width,
                    layout->may_shift
                        ? "quote those that hold the separator, as tshark does with -E quote=d"
                        : "remove the rest, name them all in a header, or use points for decimals");
    return true;
}

bool layout_find_time(struct layout *layout, const char *row)
{
    struct cells cells AUTO_CELLS = {0};
    struct timestamp stamp;
    struct error unused;
    for (layout->time_cells = 1; layout->time_cells <= 5; layout->time_cells++) {
        layout_split(layout, row, &cells, &unused);
        if (!timestamp_parse(cell_at(&cells, layout->time_cell), 1, 0, &stamp) ||
            (stamp.form != TIME_DATE && layout->time_cells > 1))
            continue;
        layout->form = stamp.form;
        for (int32_t next = layout->time_cell + 1;
             stamp.form != TIME_NUMBER && layout->separator == ' ' &&
             is_clock_suffix(cell_at(&cells, next));
             next++)
            layout->time_cells++;
        return true;
    }
    layout->time_cells = 1;
    return false;
}

bool is_whole_number(const char *text)
{
    return *text && !text[strspn(text, "0123456789")];
}
