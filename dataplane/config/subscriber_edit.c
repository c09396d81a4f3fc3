/* Changes one row of a subscriber file's text, and leaves the others as they are. */
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/suggest.h"
#include "dataplane/config/subscriber_sheet.h"
#include "dataplane/config/subscribers.h"

static void put_cell(FILE *out, const char *text, char separator, bool first)
{
    const bool quoted =
        strchr(text, separator) || strpbrk(text, "\"#;\r\n") || (separator == ' ' && !*text);
    if (!first)
        fputc(separator, out);
    fputs(quoted ? "\"" : "", out);
    for (; *text; text++)
        fprintf(out, *text == '"' ? "%1$c%1$c" : "%1$c", *text);
    fputs(quoted ? "\"" : "", out);
}

/* The sheet's row, with `value` in cell `index`; any other cells of that column are emptied. */
static void put_row(FILE *out, const struct sheet *sheet, const char *name,
                    enum subscriber_column column, uint32_t index, const char *value)
{
    for (uint32_t i = 0; i < sheet->titles.count || i <= index; i++) {
        const char *text = cell_at(&sheet->row, (int32_t)i);
        if (i == index)
            text = value;
        else if (sheet->headings[i].column == column)
            text = "";
        else if (sheet->headings[i].column == COLUMN_NAME && !*text)
            text = name;
        put_cell(out, text, sheet->separator, i == 0);
    }
    fputc('\n', out);
}

static bool find_column(const char *text, enum subscriber_column *column, struct error *error)
{
    struct suggestion suggestion = {.typed = text};
    for (uint32_t i = 0; i < COLUMN_UNKNOWN; i++)
        suggest(&suggestion, subscriber_column_names[i]);
    const struct heading heading = heading_of(text);
    *column = heading.column;
    return (*column != COLUMN_UNKNOWN && !*heading.unit) ||
           fail(error, "a subscriber has no column '%.60s'; %s", text,
                suggestion_advice(&suggestion, "use parent, addresses, vlans, down-max and so on")
                    .text);
}

static bool edit(FILE *out, struct sheet *sheet, const char *text, const char *name,
                 const char *title, const char *value, struct error *error)
{
    enum subscriber_column column = COLUMN_NAME;
    if (title && !find_column(title, &column, error))
        return false;
    const int32_t names = sheet_column(sheet, COLUMN_NAME), found = sheet_column(sheet, column);
    const char *rest = text;
    if (found < 0) {
        fwrite(text, 1, (size_t)(sheet->start - text), out);
        for (uint32_t i = 0; i <= sheet->titles.count; i++)
            put_cell(out,
                     i < sheet->titles.count ? sheet->titles.text[i]
                                             : subscriber_column_names[column],
                     sheet->separator, i == 0);
        fputc('\n', out);
        rest = sheet->end;
    }
    do {
        if (!sheet_next(sheet, error))
            return false;
    } while (sheet->row.count && strcasecmp(sheet_name(sheet, names), name) != 0);
    if (!sheet->row.count && column == COLUMN_NAME)
        return fail(error, "there is no subscriber called '%.255s'", name);
    fwrite(rest, 1, (size_t)(sheet->start - rest), out);
    if (sheet->start > rest && sheet->start[-1] != '\n')
        fputc('\n', out);
    if (title)
        put_row(out, sheet, name, column, found < 0 ? sheet->titles.count : (uint32_t)found, value);
    fputs(sheet->end, out);
    return true;
}

char *subscribers_edit(const char *text, const char *name, const char *column, const char *value,
                       struct error *error)
{
    char *edited = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&edited, &size);
    if (!out) {
        error_format(error, "out of memory");
        return NULL;
    }
    struct sheet sheet;
    bool done = sheet_open(&sheet, text, "subscribers", error) &&
                edit(out, &sheet, text, name, column, value, error);
    sheet_close(&sheet);
    done &= fclose(out) == 0 || fail(error, "out of memory");
    if (done)
        return edited;
    free(edited);
    return NULL;
}
