#include "control/traffic/trace/grid.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"

enum { MAX_COLUMNS = 4096, MAX_UNHEADED_COLUMNS = 256, MAX_PHRASE_WORDS = 32 };

void grid_free(struct grid *grid)
{
    free(grid->headings);
    cells_free(&grid->names);
}

int32_t grid_find(const struct grid *grid, enum role role)
{
    int32_t best = -1;
    for (uint32_t i = 0; i < grid->layout.width; i++)
        if (grid->headings[i].role == role &&
            (best < 0 || grid->headings[i].rank > grid->headings[best].rank))
            best = (int32_t)i;
    return best;
}

uint32_t grid_count(const struct grid *grid, enum role least, enum role most)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < grid->layout.width; i++)
        count += grid->headings[i].role >= least && grid->headings[i].role <= most;
    return count;
}

static bool find_role(const char *name, enum role *role, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (*role = 0; *role < ROLES; ++*role) {
        if (strcasecmp(name, role_names[*role]) == 0)
            return true;
        suggest(&suggestion, role_names[*role]);
    }
    return fail(error, "--columns: no column can be '%.64s'; %s", name,
                suggestion_advice(&suggestion, "write a list such as time=2,length=Size").text);
}

static int32_t find_cell(const struct grid *grid, const char *name)
{
    for (uint32_t i = 0; i < grid->names.count; i++)
        if (strcasecmp(name, grid->names.text[i]) == 0)
            return (int32_t)i;
    return is_whole_number(name) && strlen(name) < 5 ? (int32_t)strtol(name, NULL, 10) - 1 : -1;
}

static bool give_role(struct grid *grid, char *item, int32_t cell, struct error *error)
{
    char *name = strchr(item, '=');
    if (name) {
        *name = '\0';
        cell = find_cell(grid, name = trim(name + 1));
    }
    enum role role = ROLE_OTHER;
    if (!is_absent(trim(item)) && !find_role(trim(item), &role, error))
        return false;
    for (struct heading *h = grid->headings; h < grid->headings + grid->layout.width; h++)
        if (h->rank != RANK_GIVEN &&
            (h->role == role || (role == ROLE_GAP && h->role == ROLE_TIME) ||
             (role == ROLE_TIME && h->role == ROLE_GAP)))
            h->role = ROLE_OTHER;
    if (cell < 0 || (uint32_t)cell >= grid->layout.width)
        return (name && strcasecmp(name, "none") == 0) ||
               fail(error,
                    "--columns: %s has no column '%.64s'; give a heading, or a number from 1",
                    grid->file, name ? name : item);
    struct heading *heading = &grid->headings[cell];
    *heading = (struct heading){role, RANK_GIVEN, heading->unit_ns, .is_list = heading->is_list};
    return true;
}

/* "time=2,length=Size,class=none", or in the file's order, "-,time,length". */
static bool apply_columns(struct grid *grid, struct error *error)
{
    struct cells items AUTO_CELLS = {0};
    cells_split(&items, grid->given ? grid->given : "", ',');
    for (uint32_t i = 0; i < items.count; i++)
        if (!give_role(grid, items.text[i], (int32_t)i, error))
            return false;
    return true;
}

/* A phrase ends at its last word that means something: "time in ms", "packet length". */
static void join_phrases(struct cells *names)
{
    for (uint32_t i = min32(names->count, MAX_PHRASE_WORDS); i-- > 1;) {
        const enum role left = heading_read(names->text[i - 1]).role;
        const enum role right = heading_read(names->text[i]).role;
        if (left >= ROLE_OTHER || right >= ROLE_OTHER || left == right)
            cells_join(names, i - 1, 2);
    }
}

static void split_header(struct cells *names, struct reading reading)
{
    const char *header = reading.header;
    const char *start = holds_no_row(header) ? header + strspn(header, "#% \t") : header;
    char separator = separator_of_header(start);
    if (reading.separator == '\t' && separator == ' ' && *start == '\t')
        separator = '\t';
    const bool runs =
        reading.separator == ' ' && (reading.grouping == BY_RUNS || separator == '\t');
    char *text AUTO_FREE = must_format("%s%.*s%s", reading.indexed ? "n" : "", reading.indexed,
                                       runs ? "\t" : &separator, start);
    char *out = text;
    for (const char *at = text; runs && *at;) {
        const size_t blanks = strspn(at, " \t");
        const bool parts = blanks > 1 || *at == '\t';
        if (!parts || out > text)
            *out++ = (char)(parts ? '\t' : *at);
        at += parts ? blanks : 1;
    }
    if (runs)
        *out = '\0';
    cells_split(names, text, (char)(runs ? '\t' : separator));
    /* Blanks part "time (ms)" in two, though it heads one column. */
    for (uint32_t i = names->count; separator == ' ' && i-- > 1;)
        if (*names->text[i] == '(' || *names->text[i] == '[')
            cells_join(names, i - 1, 2);
    if (reading.grouping == BY_PHRASES)
        join_phrases(names);
}

/* Whether the headings are the first of those that a file without any is taken to have. */
static bool is_in_usual_order(const struct cells *names)
{
    for (uint32_t i = 0; i < names->count; i++)
        if (i > ROLE_COLOUR || heading_read(names->text[i]).role != i)
            return false;
    return true;
}

bool grid_adopt(struct grid *grid, struct reading reading, struct error *error)
{
    struct cells *names = &grid->names;
    names->count = 0;
    if (reading.header)
        split_header(names, reading);
    const bool plain = !reading.header && !grid->given;
    const bool goes_on = (reading.ragged || names->count == 1) && reading.separator != ',' &&
                         is_in_usual_order(names);
    const uint32_t named = names->count + (reading.separator == ' ' ? 0 : names->empty_at_end);
    const uint32_t width = goes_on          ? ROLE_COLOUR + 1
                           : reading.header ? min32(named, MAX_COLUMNS)
                           : plain          ? PLAIN_COLUMNS
                                            : MAX_UNHEADED_COLUMNS;
    struct layout *layout = &grid->layout;
    *layout = (struct layout){.separator = reading.separator,
                              .width = width,
                              .time_cells = 1,
                              .comments = plain ? ANY_HASH : HASH_BETWEEN_BLANKS};
    grid->headings = must_resize(grid->headings, width * sizeof *grid->headings);
    for (uint32_t i = 0; i < width; i++) {
        grid->headings[i] = i < names->count
                                ? heading_read(cell_at(names, (int32_t)i))
                                : (struct heading){.role = plain || goes_on ? i : ROLE_OTHER};
        layout->may_be_wider |= grid->headings[i].is_list;
        if (grid->headings[i].is_prose)
            layout->comments = NO_HASH;
    }
    if (!apply_columns(grid, error))
        return false;
    static const enum role times[] = {ROLE_TIME, ROLE_DATE, ROLE_GAP};
    layout->time_cell = -1;
    for (size_t i = 0; i < COUNT_OF(times) && layout->time_cell < 0; i++)
        layout->time_cell = grid_find(grid, times[i]);
    if (layout->time_cell < 0 && names->count &&
        (grid->headings[0].role == ROLE_UNKNOWN || !*names->text[0]))
        layout->time_cell = 0;
    return true;
}
