/* Tables and CSV. */
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "control/output/render.h"
#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"

enum { NARROWEST_TEXT = 10, MOST_KEY_COLUMNS = 2 };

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

static void print_rows(FILE *out, const struct layout *layout)
{
    fputs(render_style(out, STYLE_BOLD), out);
    print_row(out, layout, NULL);
    fprintf(out, "%s\n", render_style(out, STYLE_PLAIN));
    for (size_t row = 0; row < json_array_size(layout->rows); row++) {
        print_row(out, layout, json_array_get(layout->rows, row));
        fputc('\n', out);
    }
}

/* Several tables, each with the leading text columns and as many of the others as fit. */
static void print_in_parts(FILE *out, const struct layout *whole)
{
    uint32_t *widths AUTO_FREE = must_allocate(whole->count, sizeof *widths);
    struct layout part = *whole;
    part.widths = widths;
    part.gap = 2;
    measure(whole);
    size_t keys = 0;
    uint32_t keys_width = 0;
    for (; keys < MOST_KEY_COLUMNS && keys + 1 < whole->count &&
           whole->columns[keys].format == FORMAT_TEXT;
         keys++) {
        widths[keys] = min32(whole->widths[keys], render_width() / 4);
        keys_width += widths[keys] ? widths[keys] + part.gap : 0;
    }
    for (size_t next = keys; next < whole->count;) {
        memset(widths + keys, 0, (whole->count - keys) * sizeof *widths);
        for (uint32_t used = keys_width; next < whole->count; next++) {
            const uint32_t width = whole->widths[next];
            if (width && used > keys_width && used + width > render_width())
                break;
            widths[next] = width;
            used += width ? width + part.gap : 0;
        }
        print_rows(out, &part);
    }
}

/*
 * A table that is too wide gives up digits of its counts, then blanks, then the ends of names. If
 * that is not enough, it comes in parts: a number is never cut.
 */
void render_table(FILE *out, const struct column columns[], size_t count, const json_t *rows)
{
    uint32_t *widths AUTO_FREE = must_allocate(count, sizeof *widths);
    struct layout layout = {columns, count, rows, false, 2, widths};
    layout.short_counts = measure(&layout) > render_width();
    layout.gap -= measure(&layout) > render_width();
    uint32_t width = measure(&layout);
    while (width > render_width() && narrow_widest_text(&layout))
        width--;
    if (width > render_width())
        print_in_parts(out, &layout);
    else if (width)
        print_rows(out, &layout);
}

void render_sparse_table(FILE *out, const struct sparse_column columns[], size_t count,
                         const json_t *rows)
{
    struct column *shown AUTO_FREE = must_allocate(count, sizeof *shown);
    size_t shown_count = 0;
    for (size_t i = 0; i < count; i++) {
        bool wanted = !columns[i].needs;
        for (size_t row = 0; !wanted && row < json_array_size(rows); row++)
            wanted = json_number_at(json_array_get(rows, row), columns[i].needs) > 0;
        if (wanted)
            shown[shown_count++] = columns[i].column;
    }
    render_table(out, shown, shown_count, rows);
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
    render_quoted(out, formula ? "'" : "", text, *text == '#' || strpbrk(text, ",;\"\r\n"));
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
