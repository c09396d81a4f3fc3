#include "dataplane/base/cells.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

char cells_separator(const char *headings)
{
    static const char separators[] = "\t;,|";
    uint32_t counts[sizeof separators] = {0}, best = 0;
    bool quoted = false;
    for (const char *at = headings + strspn(headings, " \t"); *at; at++) {
        quoted ^= *at == '"';
        const char *found = strchr(separators, *at);
        /* A tab that only pads a cell, or the row, separates nothing. */
        const bool pads = *at == '\t' && (strchr(",;|", at[-1]) || !at[strspn(at, " \t")]);
        if (found && !quoted && !pads)
            counts[found - separators]++;
    }
    for (uint32_t i = 1; separators[i]; i++)
        best = counts[i] > counts[best] ? i : best;
    return (char)(counts[best] ? separators[best] : ' ');
}

static bool is_padding(char c, char separator)
{
    return c == ' ' || (c == '\t' && separator != '\t');
}

static const char *skip_padding(const char *at, char separator)
{
    while (is_padding(*at, separator))
        at++;
    return at;
}

static bool ends_cell(char c, char separator)
{
    return !c || c == separator || (separator == ' ' && c == '\t');
}

/* Not every program doubles the quotes within a cell, so only one that ends the cell counts. */
static const char *closing_quote(const char *opening, char separator)
{
    for (const char *at = opening + 1; (at = strchr(at, *opening)); at++) {
        if (at[1] == '"' && *opening == '"')
            at++;
        else if (ends_cell(at[1], separator) ||
                 ends_cell(*skip_padding(at + 1, separator), separator))
            return at;
    }
    return NULL;
}

struct span {
    const char *start, *end; /* within the quotes, if any */
    bool quoted;
};

/* Finds the cell at `*cursor`, and moves that to the next one, or to NULL. */
static struct span next_cell(const char **cursor, char separator)
{
    const char *start = skip_padding(*cursor, separator), *at = start;
    const char *closing = *at == '"' || *at == '\'' ? closing_quote(at, separator) : NULL;
    /* An apostrophe is more often just that, unless it closes before another cell's begins. */
    if (closing && *at == '\'' && strchr(at + 1, '\'') != closing && closing[1] &&
        closing[2] != '\'')
        closing = NULL;
    for (at = closing ? closing : at; !ends_cell(*at, separator);)
        at++;
    *cursor = *at ? at + 1 : NULL;
    if (closing)
        return (struct span){start + 1, closing, true};
    return (struct span){start, at, false};
}

static bool is_left_open(const char *row, char separator)
{
    if (!strchr(row, '"') || row[strspn(row, " \t")] == '#')
        return false;
    for (const char *at = row; at;) {
        const struct span cell = next_cell(&at, separator);
        if (cell.quoted || *cell.start != '"')
            continue;
        const char *quote = cell.start;
        while ((quote = strchr(quote + 1, '"')) && quote[1] == '"')
            quote++;
        if (!quote)
            return true;
    }
    return false;
}

bool cells_read_row(struct lines *lines, char separator, char **row, struct error *error)
{
    enum { MOST_LINES = 1000 };
    if (!lines_read(lines, row, error))
        return false;
    const uint64_t first = lines->number;
    while (*row && is_left_open(*row, separator)) {
        if (!lines_extend(lines, row, error))
            return false;
        if (!*row || lines->number - first == MOST_LINES)
            return fail(error, "%s:%" PRIu64 ": a quote is opened and not closed; close it",
                        lines->input->name, first);
    }
    return true;
}

void cells_split(struct cells *cells, const char *row, char separator)
{
    const size_t size = strlen(row) + 1;
    if (size > cells->capacity) {
        cells->capacity = 2 * size;
        cells->copy = must_resize(cells->copy, cells->capacity);
        cells->text = must_resize(cells->text, cells->capacity * sizeof *cells->text);
    }
    char *out = cells->copy;
    cells->count = 0;
    uint32_t count = 0;
    while (row) {
        const struct span cell = next_cell(&row, separator);
        char *text = out;
        for (const char *at = cell.start; at < cell.end; at++) {
            at += cell.quoted && at[0] == '"' && at[1] == '"';
            *out++ = *at;
        }
        *out++ = '\0';
        cells->text[count++] = trim(text);
        if (*cells->text[count - 1])
            cells->count = count;
    }
    cells->empty_at_end = count - cells->count;
}

void cells_join(struct cells *cells, uint32_t first, uint32_t count)
{
    if (count < 2 || first + count > cells->count)
        return;
    char *end = strchr(cells->text[first], '\0');
    for (uint32_t i = first + 1; i < first + count; i++) {
        const size_t length = strlen(cells->text[i]);
        *end++ = ' ';
        memmove(end, cells->text[i], length + 1);
        end += length;
    }
    cells->count -= count - 1;
    memmove(cells->text + first + 1, cells->text + first + count,
            (cells->count - first - 1) * sizeof *cells->text);
}

const char *cell_at(const struct cells *cells, int32_t index)
{
    return index >= 0 && (uint32_t)index < cells->count ? cells->text[index] : "";
}

void cells_free(struct cells *cells)
{
    free(cells->text);
    free(cells->copy);
    *cells = (struct cells){0};
}
