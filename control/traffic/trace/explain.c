#include "control/traffic/trace/explain.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

struct label label_of(const struct survey *survey, int32_t cell)
{
    struct label label;
    const char *name = cell_at(&survey->grid.names, cell);
    if (*name)
        snprintf(label.text, sizeof label.text, "'%.64s'", name);
    else
        snprintf(label.text, sizeof label.text, "column %d", cell + 1);
    return label;
}

static void describe(const struct survey *survey, const struct layout *layout)
{
    static const char *const forms[] = {
        [TIME_CLOCK] = "as a time of day", [TIME_DATE] = "with a date"};
    const char separator[] = {'\'', layout->separator, '\'', '\0'};
    fprintf(stderr, "%s: fields are parted by %s", survey->input->name,
            layout->separator == ' '    ? "blanks"
            : layout->separator == '\t' ? "tabs"
                                        : separator);
    for (uint32_t i = 0; i < layout->count; i++) {
        const struct text_column *column = &layout->columns[i];
        const enum role role = column->heading.role;
        if (!(layout->roles & ROLE_BIT(role)))
            continue;
        fprintf(stderr, "%s %s is %s", i ? "," : ";", role_names[role],
                label_of(survey, column->cell).text);
        if (column->cell == layout->time_cell && layout->form != TIME_NUMBER)
            fprintf(stderr, " %s", forms[layout->form]);
        else if (column->cell == layout->time_cell || role == ROLE_FRACTION)
            fprintf(stderr, " in %s",
                    time_unit_name(role == ROLE_FRACTION ? layout->fraction_ns : layout->unit_ns));
        if (column->heading.left_out)
            fprintf(stderr, " + %u bytes", column->heading.left_out);
    }
    fputs(layout->roles & ROLE_BIT(ROLE_LENGTH) ? "\n" : "; lengths are the config's packet-size\n",
          stderr);
}

static void warn_of_guesses(const struct survey *survey, const struct layout *layout)
{
    const char *name = survey->input->name;
    for (const struct surveyed_line *line = survey->lines; line < survey->lines + survey->first_row;
         line++)
        if (line == survey->strange_header)
            print_warning("%s:%" PRIu64 ": no heading is understood, so the columns are taken in "
                          "the usual order; if that is wrong, give --columns and --time-unit",
                          name, line->number);
        else if (line != survey->header &&
                 isdigit((unsigned char)line->text[strspn(line->text, " \t\"")]))
            print_warning("%s:%" PRIu64 ": taken as a title, not as a packet", name, line->number);
    const struct text_column *length = NULL;
    for (const struct text_column *column = layout->columns;
         column < layout->columns + layout->count; column++) {
        const enum role role = column->heading.role;
        if (role == ROLE_LENGTH && length && length->heading.left_out == column->heading.left_out)
            print_warning(
                "%s: the heading %s is passed over; if it is the length, give --columns length=%d",
                name, label_of(survey, column->cell).text, column->cell + 1);
        else if (column->heading.doubt)
            print_warning("%s: the heading %s is taken for the %s, but %s; settle it with "
                          "--columns %s=COLUMN%s",
                          name, label_of(survey, column->cell).text, role_names[role],
                          column->heading.doubt, role_names[role],
                          column->cell == layout->time_cell ? " and --time-unit" : "");
        length = role == ROLE_LENGTH && !length ? column : length;
    }
    if (!length && survey->grid.names.count > layout->count && !survey->options->columns)
        print_warning("%s: no heading is understood as the frame's length; if a column is that, "
                      "give --columns length=COLUMN",
                      name);
}

void explain_layout(const struct survey *survey, const struct layout *layout)
{
    describe(survey, layout);
    warn_of_guesses(survey, layout);
}
