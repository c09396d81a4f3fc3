#include "control/traffic/trace/columns.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/trace/explain.h"
#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

static const int64_t SECOND = NS_PER_SECOND;
static const char GUESSED[] = "is not understood";

/* The survey, with its rows split. */
struct sample {
    struct survey survey;
    uint32_t count;
    struct cells *rows;
};

static void split_rows(struct sample *sample)
{
    const struct survey *survey = &sample->survey;
    sample->rows = must_allocate(survey->line_count, sizeof *sample->rows);
    struct error unused;
    for (uint32_t i = survey->first_row; i < survey->line_count; i++) {
        const char *text = survey->lines[i].text;
        if (!holds_no_row(text) && !(survey->header && strcmp(text, survey->header->text) == 0))
            layout_split(&survey->grid.layout, text, &sample->rows[sample->count++], &unused);
    }
}

static void sample_free(struct sample *sample)
{
    for (uint32_t i = 0; i < sample->count; i++)
        cells_free(&sample->rows[i]);
    free(sample->rows);
    survey_free(&sample->survey);
}

/* What a column's cells look like, if they are read as numbers or times. */
struct look {
    uint32_t filled, read, fractions, units, falls, rises;
    struct timestamp first;
    int64_t most;
};

static struct look look_at(const struct sample *sample, int32_t cell, int64_t unit_ns,
                           char group_mark)
{
    struct look look = {0};
    struct timestamp stamp;
    for (uint32_t i = 0; i < sample->count; i++) {
        const char *text = cell_at(&sample->rows[i], cell);
        look.filled += !is_absent(text);
        if (!timestamp_parse(text, unit_ns, group_mark, &stamp))
            continue;
        if (!look.read++) {
            look.first = stamp;
            look.most = stamp.ns;
        }
        look.fractions += stamp.has_fraction;
        look.units += stamp.has_unit;
        look.falls += stamp.ns < look.most;
        look.rises += stamp.ns > look.most;
        look.most = stamp.ns > look.most ? stamp.ns : look.most;
    }
    return look;
}

static bool is_fine(const struct heading *heading)
{
    return heading->unit_ns && heading->unit_ns < SECOND;
}

/* Of whole seconds and a finer column, the second is either the rest of the time or all of it. */
static void choose_time(struct sample *sample)
{
    struct survey *survey = &sample->survey;
    struct heading *headings = survey->grid.headings;
    int32_t coarse = -1, fine = -1;
    for (uint32_t i = 0; i < survey->grid.layout.width; i++) {
        int32_t *best = is_fine(&headings[i]) ? &fine : &coarse;
        if (headings[i].role == ROLE_TIME && (*best < 0 || headings[i].rank > headings[*best].rank))
            *best = (int32_t)i;
    }
    const int32_t date = grid_find(&survey->grid, ROLE_DATE);
    if (coarse < 0 && look_at(sample, date, 1, 0).first.form != TIME_NUMBER)
        coarse = date;
    if (coarse >= 0 && fine >= 0 && !look_at(sample, coarse, 1, 0).fractions) {
        const struct look rest = look_at(sample, fine, headings[fine].unit_ns, 0);
        const bool is_rest = !rest.fractions && rest.most < SECOND;
        const struct look whole = look_at(sample, coarse, SECOND, 0);
        const double spans_differ_by = ((double)rest.most - (double)rest.first.ns) -
                                       ((double)whole.most - (double)whole.first.ns);
        if (!is_rest && fabs(spans_differ_by) > 1e9)
            headings[fine].doubt = "does not agree with the seconds beside it";
        headings[fine].role = is_rest ? ROLE_FRACTION : ROLE_TIME;
        survey->grid.layout.time_cell = is_rest ? coarse : fine;
    }
    struct heading *time = &headings[survey->grid.layout.time_cell];
    survey->grid.layout.form = look_at(sample, survey->grid.layout.time_cell, 1, 0).first.form;
    if (time->role >= ROLE_OTHER && survey->grid.layout.form == TIME_NUMBER)
        time->doubt = GUESSED;
    else if (survey->grid.layout.form != TIME_NUMBER && time->role != ROLE_GAP)
        time->doubt = NULL;
    if (time->role != ROLE_GAP || survey->grid.layout.form == TIME_DATE)
        time->role = ROLE_TIME;
    for (struct heading *other = headings; other < headings + survey->grid.layout.width; other++)
        if (other != time && (other->role == ROLE_TIME || other->role == ROLE_GAP ||
                              (other->role == ROLE_DATE && survey->grid.layout.form != TIME_CLOCK)))
            other->role = ROLE_OTHER;
}

/* A day that cannot be read is left out: a clock time follows midnight by itself. */
static void check_date(struct sample *sample)
{
    struct survey *survey = &sample->survey;
    const int32_t date = grid_find(&survey->grid, ROLE_DATE);
    if (date < 0 || !sample->count)
        return;
    char *text AUTO_FREE = must_format("%s 00:00", cell_at(sample->rows, date));
    struct timestamp stamp;
    if (timestamp_parse(text, 1, 0, &stamp) && stamp.form == TIME_DATE)
        survey->grid.layout.form = TIME_DATE;
    else
        survey->grid.headings[date].role = ROLE_OTHER;
}

/* 1,500 is 1.5, unless all the times can have thousands marks and some sign says that they do. */
static char find_group_mark(const struct sample *sample)
{
    const int32_t cell = sample->survey.grid.layout.time_cell;
    const struct look plain = look_at(sample, cell, 1000, 0);
    for (const char *mark = ",."; *mark; mark++) {
        const struct look grouped = look_at(sample, cell, 1000, *mark);
        uint32_t with[3] = {0}; /* no mark, one, several */
        for (uint32_t i = 0; i < sample->count; i++) {
            const char *text = cell_at(&sample->rows[i], cell), *first = strchr(text, *mark);
            with[!first ? 0 : first == strrchr(text, *mark) ? 1 : 2]++;
        }
        if (!with[1] || grouped.read < plain.read || plain.first.form != TIME_NUMBER)
            continue;
        if (with[2] || (with[0] && (*mark == ',' || grouped.falls < plain.falls)))
            return *mark;
        if (*mark == ',')
            print_warning("%s: the comma in its times is taken as a decimal mark; if it marks "
                          "thousands, save them without",
                          sample->survey.input->name);
    }
    return 0;
}

/* The line, above the rows or the first of them, that speaks of a unit finer than seconds. */
static uint64_t find_stray_unit(const struct sample *sample)
{
    const struct survey *survey = &sample->survey;
    for (const struct surveyed_line *line = survey->lines; line < survey->lines + survey->first_row;
         line++) {
        const struct heading words = heading_read(line->text);
        if (line != survey->header && is_fine(&words))
            return line->number;
    }
    for (uint32_t cell = 0; cell < survey->grid.names.count; cell++) {
        const struct heading unit = {.unit_ns =
                                         time_unit_named(cell_at(sample->rows, (int32_t)cell))};
        if (survey->grid.headings[cell].role >= ROLES && is_fine(&unit))
            return survey->lines[survey->first_row].number;
    }
    return 0;
}

/* Nothing names the unit, so it is seconds, unless only a finer one makes a date of the numbers. */
static int64_t guess_unit(const struct sample *sample)
{
    const struct survey *survey = &sample->survey;
    const struct layout *layout = &survey->grid.layout;
    const struct look look = look_at(sample, layout->time_cell, 1, layout->group_mark);
    const char *name = survey->input->name;
    if (!look.read || look.units)
        return SECOND;
    for (int64_t unit = 1; unit < SECOND; unit *= 1000) {
        const double seconds = (double)look.first.ns * (double)unit / 1e9;
        if (seconds >= 6e8 && seconds < 4e9) {
            print_warning(
                "%s: its times are taken as %s since 1970; if they are not, give --time-unit", name,
                time_unit_name(unit));
            return unit;
        }
    }
    const uint64_t stray = find_stray_unit(sample);
    if (stray)
        print_warning("%s:%" PRIu64 ": names a unit but heads no column, so the times are taken "
                      "as seconds; if they are not, give --time-unit",
                      name, stray);
    else if (!look.fractions && look.read > 1)
        print_warning("%s: its times are whole numbers, and are taken as seconds; if they count "
                      "ms, us or ns, give --time-unit",
                      name);
    else if (look.first.ns > 36500 && look.first.ns < 55000 && look.most - look.first.ns < 2)
        print_warning("%s: its times are taken as seconds, but may be a spreadsheet's numbers of "
                      "days; if so, give --time-unit days",
                      name);
    return SECOND;
}

static bool choose_units(struct sample *sample, struct error *error)
{
    struct survey *survey = &sample->survey;
    struct layout *layout = &survey->grid.layout;
    struct heading *time = &survey->grid.headings[layout->time_cell];
    const char *option = survey->options->time_unit;
    const int64_t given = option ? time_unit_named(option) : 0;
    if (option && !given)
        return fail(error, "--time-unit: unknown unit '%s'; write s, ms, us, ns or days", option);
    if (given && time->doubt != GUESSED && time->role == ROLE_TIME)
        time->doubt = NULL;
    layout->group_mark = find_group_mark(sample);
    const int32_t fraction = grid_find(&survey->grid, ROLE_FRACTION);
    if (fraction < 0) {
        layout->unit_ns = given ? given : time->unit_ns ? time->unit_ns : guess_unit(sample);
        return true;
    }
    layout->unit_ns = SECOND;
    layout->fraction_ns = given ? given : survey->grid.headings[fraction].unit_ns;
    return layout->fraction_ns ||
           fail(error, "%s: nothing says what the fraction counts; give --time-unit",
                survey->input->name);
}

static bool is_colour(const char *text)
{
    return is_spelt("|committed|excess|green|yellow|", text);
}

/* A heading that is not understood may yet stand over classes, colours or, second, lengths. */
static void choose_by_content(struct sample *sample)
{
    struct survey *survey = &sample->survey;
    for (uint32_t cell = 0; survey->header && cell < survey->grid.layout.width; cell++) {
        struct heading *heading = &survey->grid.headings[cell];
        if (heading->role < ROLE_OTHER || heading->rank == RANK_GIVEN)
            continue;
        uint32_t classes = 0, colours = 0;
        for (uint32_t i = 0; i < sample->count; i++) {
            const char *text = cell_at(&sample->rows[i], (int32_t)cell);
            classes += !isdigit((unsigned char)*text) && port_find_class(survey->port, text) >= 0;
            colours += is_colour(text);
        }
        const struct look look = look_at(sample, (int32_t)cell, 1, 0);
        const bool is_second = cell == 1 && !survey->grid.layout.time_cell &&
                               survey->grid.layout.width <= ROLE_COLOUR + 1;
        const enum role role =
            2 * classes > look.filled   ? ROLE_CLASS
            : 2 * colours > look.filled ? ROLE_COLOUR
            : heading->role == ROLE_UNKNOWN && is_second && look.read && !look.fractions
                ? ROLE_LENGTH
                : ROLE_OTHER;
        const char *given = survey->options->columns;
        if (role != ROLE_OTHER && grid_find(&survey->grid, role) < 0 &&
            !(given && strcasestr(given, role_names[role])))
            *heading = (struct heading){role, .doubt = role == ROLE_LENGTH ? GUESSED : NULL};
    }
}

static bool refuse_sums(const struct sample *sample, struct error *error)
{
    const struct survey *survey = &sample->survey;
    const int32_t cell = grid_find(&survey->grid, ROLE_PACKETS);
    const struct look look = look_at(sample, cell, 1, 0);
    if (look.most <= 1 || (look.rises && look.rises + 1 == look.read && look.first.ns <= 1) ||
        survey->options->columns)
        return true;
    return fail(error,
                "%s: %s counts packets, so its rows are flows or intervals; give a row for each "
                "packet or, if these are, name their columns with --columns",
                survey->input->name, label_of(survey, cell).text);
}

static void list_columns(const struct sample *sample, uint32_t wanted, struct layout *layout)
{
    const struct survey *survey = &sample->survey;
    const int32_t length = grid_find(&survey->grid, ROLE_LENGTH);
    uint32_t filled = 0, last_needed = 0, first_list = UINT32_MAX;
    for (uint32_t i = 0; i < sample->count; i++)
        filled = max32(filled, sample->rows[i].count);
    bool in_order = true, has_text = false;
    for (uint32_t cell = 0; cell < layout->width; cell++) {
        const struct heading *heading = &survey->grid.headings[cell];
        first_list = heading->is_list ? min32(first_list, cell) : first_list;
        in_order &= heading->role == cell;
        has_text |= cell < filled && heading->role > ROLE_ECN && heading->role != ROLE_GAP;
        if (heading->role >= ROLES || !(wanted & ROLE_BIT(heading->role)) ||
            layout->count == MAX_READ_COLUMNS ||
            (heading->role == ROLE_LENGTH && heading->rank < survey->grid.headings[length].rank))
            continue;
        layout->columns[layout->count++] = (struct text_column){(int32_t)cell, *heading};
        if (cell < max32(filled, survey->grid.names.count) || survey->options->columns)
            layout->roles |= ROLE_BIT(heading->role);
        last_needed = heading->role == ROLE_PROTOCOL ? last_needed : cell;
    }
    if (!has_text && layout->comments != NO_HASH)
        layout->comments = ANY_HASH;
    layout->may_shift = first_list < last_needed;
    layout->may_be_wider &= !layout->may_shift;
    if (survey->grid.names.count && !in_order)
        layout->least_aligned =
            survey->grid.names.count -
            (last_needed + 1 < layout->width && survey->grid.headings[layout->width - 1].is_prose);
}

bool layout_decide(struct layout *layout, struct input *input, const struct port_config *port,
                   const struct trace_options *options, uint32_t wanted, struct error *error)
{
    struct sample sample __attribute__((cleanup(sample_free))) = {0};
    struct survey *survey = &sample.survey;
    if (!survey_take(survey, input, port, options, error))
        return false;
    if (survey->grid.layout.time_cell < 0)
        return fail(
            error,
            "%s: no column is understood as the time; name it, as in --columns time=2,length=3",
            input->name);
    split_rows(&sample);
    choose_time(&sample);
    check_date(&sample);
    choose_by_content(&sample);
    const bool has_times = look_at(&sample, survey->grid.layout.time_cell, 1, 0).read;
    if (!refuse_sums(&sample, error) || !choose_units(&sample, error))
        return false;
    *layout = survey->grid.layout;
    layout->header = survey->header ? must_format("%s", survey->header->text) : NULL;
    layout->first_line = survey->header ? survey->header->number + 1 : 1;
    if (survey->first_row < survey->line_count)
        layout->first_line = survey->lines[survey->first_row].number;
    list_columns(&sample, wanted, layout);
    /* A recording says itself what it is; a file without times will get an error instead. */
    if (has_times && strncmp(survey->lines->text, "# Weir trace", 12) != 0)
        explain_layout(survey, layout);
    return true;
}
