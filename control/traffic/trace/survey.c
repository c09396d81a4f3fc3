#include "control/traffic/trace/survey.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/trace/foreign.h"
#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

enum { MAX_TITLES = 20, SURVEYED_ROWS = 256, NEAR_COMMENTS = 8 };

/* A fault in the text is left for the reader proper, which will come to it. */
static void take_lines(struct survey *survey, struct input *input)
{
    struct input top;
    const size_t held = input_fill(input, INPUT_WINDOW);
    input_from_memory(&top, input->name, input->at, held);
    struct lines lines;
    lines_start(&lines, &top);
    struct error unused;
    char *line = NULL;
    for (uint32_t rows = 0, room = 0;
         rows < SURVEYED_ROWS && lines_read(&lines, &line, &unused) && line &&
         (top.at < top.end || (held < INPUT_WINDOW && !input->cut_short));) {
        if (!line[strspn(line, " \t")])
            continue;
        if (survey->line_count == room)
            survey->lines = must_resize(survey->lines, (room += room + 64) * sizeof *survey->lines);
        survey->lines[survey->line_count++] =
            (struct surveyed_line){lines.number, must_format("%s", line)};
        rows += !holds_no_row(line);
    }
    lines_end(&lines);
}

void survey_free(struct survey *survey)
{
    for (uint32_t i = 0; i < survey->line_count; i++)
        free(survey->lines[i].text);
    free(survey->lines);
    grid_free(&survey->grid);
}

static uint32_t next_row(const struct survey *survey, uint32_t from)
{
    while (from < survey->line_count && holds_no_row(survey->lines[from].text))
        from++;
    return from;
}

static const char *row_text(const struct survey *survey, uint32_t line)
{
    return line < survey->line_count ? survey->lines[line].text : "";
}

/* No heading is a number or a date, gives one a name, or holds a time of day. */
static bool has_number(const struct cells *cells)
{
    for (uint32_t i = 0; i < cells->count; i++) {
        const char *equals = strchr(cells->text[i], '='),
                   *text = equals ? equals + 1 : cells->text[i];
        if ((isdigit((unsigned char)*text) && !text[strspn(text, "0123456789.,-/")]) ||
            fnmatch("*[0-9]:[0-9]*", text, 0) == 0)
            return true;
    }
    return false;
}

static bool rows_are_numbered(const struct survey *survey, uint32_t row)
{
    struct cells cells AUTO_CELLS = {0};
    struct error unused;
    double last = -1;
    uint32_t count = 0;
    for (; row < survey->line_count && count < 8; row = next_row(survey, row + 1), count++) {
        layout_split(&survey->grid.layout, row_text(survey, row), &cells, &unused);
        if (!is_whole_number(cell_at(&cells, 0)) || strtod(cells.text[0], NULL) <= last)
            return false;
        last = strtod(cells.text[0], NULL);
    }
    return count > 1;
}

/* Whether the first rows have a time that rises in their first cell, and none in the second. */
static bool only_first_cell_rises(const struct survey *survey, uint32_t row)
{
    struct cells cells AUTO_CELLS = {0};
    struct error unused;
    int64_t last[2] = {0};
    bool rises[2] = {false}, falls[2] = {false};
    for (const uint32_t first = row; row < survey->line_count; row = next_row(survey, row + 1)) {
        layout_split(&survey->grid.layout, row_text(survey, row), &cells, &unused);
        struct timestamp stamp;
        for (int32_t i = 0; i < 2; i++) {
            if (!timestamp_parse(cell_at(&cells, i), NS_PER_SECOND, 0, &stamp))
                continue;
            rises[i] |= row > first && stamp.ns > last[i];
            falls[i] |= row > first && stamp.ns < last[i];
            last[i] = stamp.ns;
        }
    }
    return rises[0] && !falls[0] && (falls[1] || !rises[1]);
}

/* Over "0.5 60", neither "Packet times" nor "Time of capture" heads columns. */
static bool is_only_about_time(const struct survey *survey, uint32_t row, const struct cells *cells)
{
    const struct grid *grid = &survey->grid;
    const char *first = cell_at(cells, 0);
    if (grid->names.count < 2 || grid->layout.form != TIME_NUMBER || grid->layout.time_cell < 0 ||
        !isdigit((unsigned char)*first) || !is_whole_number(cell_at(cells, 1)) ||
        grid->headings[grid->layout.time_cell].rank == RANK_GIVEN)
        return false;
    const bool has_length = grid_find(grid, ROLE_LENGTH) >= 0;
    if (!has_length && is_spelt("|at|for|in|of|on|since|", grid->names.text[1]))
        return true;
    if (is_whole_number(first))
        return false;
    /* Nor do "Delta test" and "t, ms", where the rows hold rising times and lengths. */
    if (grid->names.count == 2 &&
        (time_unit_named(grid->names.text[1]) ||
         (grid->headings[0].role == ROLE_GAP && grid->layout.separator == ' ' &&
          heading_read(grid->names.text[1]).role == ROLE_UNKNOWN)) &&
        only_first_cell_rises(survey, row))
        return true;
    return (grid->names.count == 2 && !has_length && grid->headings[1].role == ROLE_TIME &&
            !grid->headings[1].unit_ns) ||
           (grid->layout.time_cell == 1 && grid->headings[1].role != ROLE_GAP &&
            cells->count <= ROLE_COLOUR + 1 && only_first_cell_rises(survey, row));
}

/* A title or a comment may speak of time too, so it must look all the more like a header. */
static bool is_convincing(const struct grid *grid, struct reading reading,
                          const struct cells *cells)
{
    const uint32_t named = grid->names.count,
                   unknown = grid_count(grid, ROLE_UNKNOWN, ROLE_UNKNOWN);
    const int32_t length = grid_find(grid, ROLE_LENGTH);
    const bool is_comment = holds_no_row(reading.header);
    const char own = separator_of_header(reading.header);
    const char *size = cell_at(cells, length);
    if ((is_comment && 2 * unknown >= named + (named == 2)) ||
        (reading.grouping == BY_PHRASES && named > 1 && length < 0) ||
        ((is_comment || own == ' ') && !is_absent(size) && !isdigit((unsigned char)*size)))
        return false;
    if (own != reading.separator && own != '\t' && named > 1)
        return cells->count >= named && !unknown && length >= 0;
    if (cells->count > named && grid->layout.width > named)
        return !grid->headings[0].doubt;
    if (own != ' ' || cells->count >= named)
        return reading.grouping != BY_PHRASES || !grid->headings[grid->layout.time_cell].doubt;
    return reading.ragged && reading.grouping != BY_PHRASES && length >= 0 &&
           (grid_count(grid, 0, ROLES - 1) == named ||
            (!is_comment && (uint32_t)length < cells->count));
}

/* Whether the rows from this one on have the shape that the header promises. */
static bool fits(struct survey *survey, struct reading reading, uint32_t row)
{
    struct error unused;
    struct grid *grid = &survey->grid;
    struct layout *layout = &grid->layout;
    const char *text = row_text(survey, row);
    if (!grid_adopt(grid, reading, &unused) || layout->time_cell < 0 ||
        !grid_count(grid, 0, ROLES - 1))
        return false;
    struct cells cells AUTO_CELLS = {0};
    const bool has_time = layout_find_time(layout, text);
    const enum role role = grid->headings[layout->time_cell].role;
    if (!layout_split(layout, text, &cells, &unused))
        return false;
    /* The first packet has no gap before it. A column without a heading may number the rows. */
    const char *time = cell_at(&cells, layout->time_cell);
    if (has_time ? role == ROLE_OTHER && is_whole_number(time)
                 : role != ROLE_GAP || !is_absent(time))
        return false;
    if (!reading.indexed)
        return is_convincing(grid, reading, &cells) && !is_only_about_time(survey, row, &cells);
    return cells.count >= layout->width && (reading.separator != ',' || *text == '"') &&
           isdigit((unsigned char)*cell_at(&cells, grid_find(grid, ROLE_LENGTH))) &&
           rows_are_numbered(survey, row);
}

/* The strongest separator in the first row that has any; a decimal comma makes , the weakest. */
static char separator_of_rows(const struct survey *survey, uint32_t row, const char *by_strength)
{
    for (; row < survey->line_count; row = next_row(survey, row + 1))
        for (const char *at = by_strength; *at; at++)
            if (is_parted_by(row_text(survey, row), *at))
                return (char)(*at == '\t' && !survey->options->columns ? ' ' : *at);
    return ' ';
}

/* Only a decimal comma is followed by a 0 and more digits. */
static bool has_decimal_commas(const struct survey *survey, uint32_t row)
{
    for (; row < survey->line_count; row = next_row(survey, row + 1)) {
        const char *comma = strchr(row_text(survey, row), ',');
        if (comma && comma[1] == '0' && isdigit((unsigned char)comma[2]))
            return true;
    }
    return false;
}

static bool has_tab_runs(const struct survey *survey, uint32_t header, uint32_t row)
{
    struct cells names AUTO_CELLS = {0}, cells AUTO_CELLS = {0};
    const char *text = row_text(survey, header);
    cells_split(&names, text, '\t');
    bool runs = strstr(text + strspn(text, "\t"), "\t\t") && !names.empty_at_end;
    for (; !runs && row < survey->line_count; row = next_row(survey, row + 1)) {
        cells_split(&cells, row_text(survey, row), '\t');
        runs = cells.count > names.count && strstr(row_text(survey, row), "\t\t");
    }
    return runs;
}

static bool try_header(struct survey *survey, uint32_t header, uint32_t row)
{
    const char *text = row_text(survey, header), *names = text + strspn(text, "#% \t");
    const char own = separator_of_header(text), theirs = separator_of_rows(survey, row, ";\t|, ");
    struct cells cells AUTO_CELLS = {0};
    cells_split(&cells, names, own);
    if (has_number(&cells))
        return false;
    const bool single = own == ' ' && !strpbrk(names, " \t") && *text != '\t';
    const char first = (char)(own == '\t' && has_tab_runs(survey, header, row) ? ' '
                              : single && !has_decimal_commas(survey, row)     ? theirs
                                                                               : own);
    const bool has_blanks =
        own == ' ' && first == ' ' && (theirs == ' ' || has_decimal_commas(survey, row));
    const struct reading readings[] = {
        {text, first, .grouping = BY_WORDS},  {text, first, .indexed = true},
        {text, ' ', .grouping = BY_RUNS},     {text, ' ', BY_RUNS, .indexed = true},
        {text, theirs, .grouping = BY_WORDS}, {text, ' ', .grouping = BY_PHRASES},
        {text, first, .ragged = true},        {text, ' ', BY_PHRASES, .ragged = true},
    };
    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        if ((readings[i].grouping != BY_WORDS && !has_blanks) || !fits(survey, readings[i], row))
            continue;
        survey->header = &survey->lines[header];
        survey->first_row = row;
        return true;
    }
    return false;
}

/* Spreadsheets may have the units in a row of their own, under the headings. */
static bool try_units(struct survey *survey, uint32_t header, uint32_t units, uint32_t row)
{
    if (!try_header(survey, header, row))
        return false;
    struct cells cells AUTO_CELLS = {0};
    cells_split(&cells, row_text(survey, units), survey->grid.layout.separator);
    const char *cell = cell_at(&cells, survey->grid.layout.time_cell);
    char *word AUTO_FREE = must_format("%s", cell + strspn(cell, "(["));
    word[strcspn(word, ")]")] = '\0';
    struct heading *time = &survey->grid.headings[survey->grid.layout.time_cell];
    /* Under a lone "time", "Seconds, Bytes" is the header itself. */
    if (survey->grid.names.count == 1 && cells.count > 1)
        return false;
    return !has_number(&cells) && (time->unit_ns = time_unit_named(word));
}

/* The header is the row before this one, or else a comment that stands close above. */
static bool find_header(struct survey *survey, const uint32_t above[], uint32_t count, uint32_t row)
{
    if ((count > 1 && try_units(survey, above[count - 2], above[count - 1], row)) ||
        (count && try_header(survey, above[count - 1], row)))
        return true;
    for (uint32_t line = row; line-- && row - line <= NEAR_COMMENTS;)
        if (holds_no_row(row_text(survey, line)) && try_header(survey, line, row))
            return true;
    /* What tshark prints by default has these columns, and no header. */
    static const char summary[] = "No. Time Source → Destination Protocol Length Info";
    survey->header = NULL;
    survey->first_row = row;
    return strstr(row_text(survey, row), "→") &&
           fits(survey, (struct reading){.header = summary, .separator = ' '}, row);
}

/* Whether a row is a packet of a file without a header, or was meant to be one. */
static bool try_plain(struct survey *survey, uint32_t row, char separator)
{
    struct error unused;
    struct layout *layout = &survey->grid.layout;
    const char *text = row_text(survey, row);
    if (!grid_adopt(&survey->grid, (struct reading){.separator = separator}, &unused) ||
        layout->time_cell < 0)
        return false;
    struct layout next = *layout;
    const bool has_time = layout_find_time(layout, text);
    /* A date above times of another kind is a title. */
    const uint32_t below = next_row(survey, row + 1);
    if (has_time && layout->form != TIME_NUMBER && below < survey->line_count &&
        (!layout_find_time(&next, row_text(survey, below)) || next.form != layout->form))
        return false;
    struct cells cells AUTO_CELLS = {0};
    layout_split(layout, text, &cells, &unused);
    const char *time = cell_at(&cells, layout->time_cell);
    const char *length = cell_at(&cells, grid_find(&survey->grid, ROLE_LENGTH));
    const bool timed = has_time || isdigit((unsigned char)time[strspn(time, "+-.")]);
    const bool sized = isdigit((unsigned char)length[*length == '-']) && !strchr(length, ':');
    const bool classed =
        port_find_class(survey->port, cell_at(&cells, grid_find(&survey->grid, ROLE_CLASS))) >= 0;
    return (has_time && is_absent(length)) || timed + sized + classed >= 2;
}

static bool is_plain_row(struct survey *survey, uint32_t row)
{
    return try_plain(survey, row, separator_of_rows(survey, row, ";\t|, ")) ||
           (survey->options->columns &&
            try_plain(survey, row, separator_of_rows(survey, row, "\t,; ")));
}

/* A line that can only be a header is one, and the rows' own errors will say what does not fit. */
static bool force_header(struct survey *survey, uint32_t header, bool has_plain_rows)
{
    const char *text = row_text(survey, header);
    const uint32_t row = next_row(survey, header + 1);
    const char own = separator_of_header(text), theirs = separator_of_rows(survey, row, ";\t|, ");
    const bool single = own == ' ' && !strchr(text, ' ');
    struct error unused;
    if (!grid_adopt(&survey->grid,
                    (struct reading){.header = text, .separator = (char)(single ? theirs : own)},
                    &unused) ||
        has_number(&survey->grid.names))
        return false;
    const uint32_t known = grid_count(&survey->grid, 0, ROLES - 1);
    const bool is_prose =
        own == ' ' && !single &&
        (known < survey->grid.layout.width || grid_find(&survey->grid, ROLE_LENGTH) < 0);
    struct cells cells AUTO_CELLS = {0};
    cells_split(&cells, row_text(survey, row), survey->grid.layout.separator);
    const bool convinces = single
                               ? theirs == ',' && cells.count == 2 && is_whole_number(cells.text[0])
                           : known > 1 ? own == theirs || is_parted_by(row_text(survey, row), own)
                                       : own == theirs && cells.count == survey->grid.layout.width;
    const bool is_above_header =
        known == 1 && survey->grid.layout.time_cell > 0 && !has_number(&cells);
    if (!known || is_prose ||
        (has_plain_rows &&
         (!convinces || is_above_header || is_only_about_time(survey, row, &cells))))
        return false;
    if (survey->grid.layout.time_cell >= 0)
        layout_find_time(&survey->grid.layout, row_text(survey, row));
    survey->header = &survey->lines[header];
    survey->first_row = row;
    return true;
}

static bool settle_for_plain(struct survey *survey, uint32_t row, uint32_t above,
                             struct error *error)
{
    survey->header = NULL;
    survey->first_row = row;
    if (!is_plain_row(survey, row))
        return grid_adopt(&survey->grid,
                          (struct reading){.separator = separator_of_rows(survey, row, ";\t|, ")},
                          error);
    /* A faulty first row may have seemed to have another separator, and so to be a title. */
    const char separator = survey->grid.layout.separator;
    if (above < row && try_plain(survey, above, separator)) {
        survey->first_row = above;
        return true;
    }
    try_plain(survey, row, separator);
    struct cells names AUTO_CELLS = {0}, cells AUTO_CELLS = {0};
    struct error unused;
    cells_split(&names, row_text(survey, above), survey->grid.layout.separator);
    layout_split(&survey->grid.layout, row_text(survey, row), &cells, &unused);
    if (above < row && names.count == cells.count && !survey->options->columns)
        survey->strange_header = &survey->lines[above];
    return true;
}

bool survey_take(struct survey *survey, struct input *input, const struct port_config *port,
                 const struct trace_options *options, struct error *error)
{
    *survey = (struct survey){.input = input,
                              .port = port,
                              .options = options,
                              .grid = {.file = input->name, .given = options->columns}};
    take_lines(survey, input);
    uint32_t titles[MAX_TITLES + 3], count = 0, row = next_row(survey, 0);
    bool is_plain = false;
    for (; row < survey->line_count && count < COUNT_OF(titles); row = next_row(survey, row + 1)) {
        if (find_header(survey, titles, count, row))
            return true;
        if (is_foreign_text(input, row_text(survey, row), error))
            return false;
        if ((is_plain = is_plain_row(survey, row)))
            break;
        titles[count++] = row;
    }
    for (uint32_t i = count; i--;)
        if (force_header(survey, titles[i], is_plain))
            return true;
    return settle_for_plain(survey, is_plain ? row : next_row(survey, 0),
                            count ? titles[count - 1] : row, error);
}
