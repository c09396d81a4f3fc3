/* Tables and CSV. */
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "control/output/render.h"
#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"

enum { NARROWEST_TEXT = 10 };

struct layout {
    const struct column *columns;
    size_t count;
    const json_t *rows;
    bool short_counts;
    uint32_t gap;
    uint32_t *widths; /* 0 for a column with nothing in it */
};

/* NULL for a missing value. */
static const char *cell_text(const struct layout *layout, const json_t *row, size_t index,
                             struct formatted *space)
{
    const struct column *column = &layout->columns[index];
    const json_t *value = json_at(row, column->path);
    if (json_is_boolean(value))
        return json_is_true(value) ? "yes" : "no";
    if (!json_is_number(value))
        return json_string_value(value);
    const bool shorten = layout->short_counts && column->format == FORMAT_COUNT;
    *space = format_number(shorten ? FORMAT_SHORT_COUNT : column->format, json_number_value(value));
    return space->text;
}

/* The terminal columns taken by as much of `text` as fits in `most`, and its length in bytes. */
static uint32_t fit(const char *text, uint32_t most, size_t *bytes)
{
    uint32_t width = 0;
    for (*bytes = 0; text[*bytes];) {
        const size_t length =
            utf8_length((const uint8_t *)text + *bytes, strnlen(text + *bytes, 4));
        wchar_t character = L'?';
        mbstate_t state = {0};
        mbrtowc(&character, text + *bytes, length, &state);
        const uint32_t more = wcwidth(character) < 0 ? 1 : (uint32_t)wcwidth(character);
        if (width + more > most)
            break;
        width += more;
        *bytes += length ? length : 1;
    }
    return width;
}

static uint32_t text_width(const char *text)
{
    size_t bytes = 0;
    return fit(text, UINT32_MAX / 2, &bytes);
}

/* Returns the table's width. */
static uint32_t measure(const struct layout *layout)
{
    uint32_t total = 0;
    for (size_t i = 0; i < layout->count; i++) {
        uint32_t width = 0;
        for (size_t row = 0; row < json_array_size(layout->rows); row++) {
            struct formatted space;
            const char *text = cell_text(layout, json_array_get(layout->rows, row), i, &space);
            width = max32(width, text ? text_width(text) : 0);
        }
        layout->widths[i] = width ? max32(width, text_width(layout->columns[i].title)) : 0;
        total += width ? layout->widths[i] + (total ? layout->gap : 0) : 0;
    }
    return total;
}

static bool narrow_widest_text(const struct layout *layout)
{
    uint32_t *widest = NULL;
    for (size_t i = 0; i < layout->count; i++)
        if (layout->columns[i].format == FORMAT_TEXT &&
            layout->widths[i] > (widest ? *widest : NARROWEST_TEXT))
            widest = &layout->widths[i];
    return widest && --*widest;
}

/* A NULL row stands for the titles. */
static void print_row(FILE *out, const struct layout *layout, const json_t *row)
{
    uint32_t owed = 0; /* blanks wait for the next cell, so that no line ends in them */
    for (size_t i = 0; i < layout->count; i++) {
        if (!layout->widths[i])
            continue;
        struct formatted space;
        const char *text = row ? cell_text(layout, row, i, &space) : layout->columns[i].title;
        text = text ? text : "-";
        const bool cut = text_width(text) > layout->widths[i];
        size_t bytes = 0;
        const uint32_t spare = layout->widths[i] - cut - fit(text, layout->widths[i] - cut, &bytes);
        const bool left = layout->columns[i].format == FORMAT_TEXT;
        owed += left ? 0 : spare;
        if (*text) {
            fprintf(out, "%*s%.*s%s", (int)owed, "", (int)bytes, text, cut ? "~" : "");
            owed = 0;
        }
        owed += layout->gap + (left ? spare : 0);
    }
}

/* A table that is too wide gives up digits of its counts, then blanks, then the ends of names. */
void render_table(FILE *out, const struct column columns[], size_t count, const json_t *rows)
{
    uint32_t *widths AUTO_FREE = must_allocate(count, sizeof *widths);
    struct layout layout = {columns, count, rows, false, 2, widths};
    layout.short_counts = measure(&layout) > RENDER_WIDTH;
    layout.gap -= measure(&layout) > RENDER_WIDTH;
    uint32_t width = measure(&layout);
    if (!width)
        return;
    while (width > RENDER_WIDTH && narrow_widest_text(&layout))
        width--;
    fputs(render_style(out, STYLE_BOLD), out);
    print_row(out, &layout, NULL);
    fprintf(out, "%s\n", render_style(out, STYLE_PLAIN));
    for (size_t row = 0; row < json_array_size(rows); row++) {
        print_row(out, &layout, json_array_get(rows, row));
        fputc('\n', out);
    }
}

void render_quoted(FILE *out, const char *prefix, const char *text, bool quoted)
{
    fprintf(out, "%s%s", quoted ? "\"" : "", prefix);
    for (; *text; text++) {
        if (*text == '"')
            fputc('"', out);
        fputc(*text, out);
    }
    fputs(quoted ? "\"" : "", out);
}

/* A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
static void print_csv_text(FILE *out, const char *text)
{
    const bool formula = *text && strchr("=+-@\t\r", *text);
    render_quoted(out, formula ? "'" : "", text, strpbrk(text, ",;\"\r\n"));
}

void render_csv(FILE *out, const struct column columns[], size_t count, const json_t *rows)
{
    for (size_t i = 0; i < count; i++) {
        print_csv_text(out, columns[i].title);
        fputc(i + 1 < count ? ',' : '\n', out);
    }
    for (size_t row = 0; row < json_array_size(rows); row++) {
        for (size_t i = 0; i < count; i++) {
            const json_t *value = json_at(json_array_get(rows, row), columns[i].path);
            if (json_is_string(value))
                print_csv_text(out, json_string_value(value));
            else if (json_is_number(value) || json_is_boolean(value))
                json_dumpf(value, out, JSON_ENCODE_ANY | JSON_REAL_PRECISION(12));
            fputc(i + 1 < count ? ',' : '\n', out);
        }
    }
}
