#include "dataplane/config/subscriber_sheet.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

enum { MOST_TITLE_LINES = 100 };

const char *const subscriber_column_names[COLUMN_UNKNOWN] = {
    "name", "parent", "addresses", "vlans", "down-min", "down-max", "up-min", "up-max", "comment"};

/* Without case, blanks or punctuation. "Address" is loose, since it may be a street's. */
static const struct {
    const char *exact, *loose;
} spellings[COLUMN_UNKNOWN] = {
    {"name", "subscriber subscribername customer customername"},
    {"parent parentnode parentname", "node"},
    {"addresses ip ips ipv4 ipv6 ipaddress ipaddresses ipv4address ipv6address ipv6prefix prefix "
     "prefixes subnet subnets",
     "address"},
    {"vlans vlan vlanid vlanids", ""},
    {"downmin downloadmin mindown mindownload", ""},
    {"downmax downloadmax maxdown maxdownload", "down download downloadspeed"},
    {"upmin uploadmin minup minupload", ""},
    {"upmax uploadmax maxup maxupload", "up upload uploadspeed"},
    {"comment comments note notes remark remarks description", ""},
};

/* What follows `word` at the start of `text`, or NULL. */
static const char *behind_word(const char *text, const char *word, size_t length)
{
    for (size_t i = 0; i < length; i++, text++) {
        text += strspn(text, " \t-_.#");
        if (tolower((unsigned char)*text) != word[i])
            return NULL;
    }
    return text + strspn(text, " \t-_.,:*");
}

/* "(Mbit/s)", "[kbps]", "in Mbps", or "mbps" from a database that lower-cases its headings. */
static bool read_unit(const char *text, struct heading *heading)
{
    const bool bracketed = *text && strchr("([/", *text);
    text += strspn(text, "([/ ");
    text += strncasecmp(text, "in ", 3) == 0 ? 3 : 0;
    const int length = (int)strcspn(text, ")]");
    const bool bps = length >= 3 && strncasecmp(text + length - 3, "bps", 3) == 0 &&
                     strncmp(text + length - 3, "Bp", 2) != 0;
    snprintf(heading->unit, sizeof heading->unit, "%.*s%s", length - 3 * bps, text,
             bps ? "bit/s" : "");
    const char *unit = heading->unit;
    return bracketed || !length ||
           (strchr("bkmgt", tolower((unsigned char)*unit)) && !strpbrk(unit, " _([") &&
            (strcasestr(unit, "bit") || strcasestr(unit, "b/s") || strcasestr(unit, "bps")));
}

static bool is_among(const char *words, const char *text, struct heading *heading)
{
    const bool is_rate = heading->column >= COLUMN_DOWN_MIN && heading->column <= COLUMN_UP_MAX;
    for (size_t length = 0; *words; words += length + (words[length] == ' ')) {
        length = strcspn(words, " ");
        const char *rest = behind_word(text, words, length);
        if (rest && (is_rate ? read_unit(rest, heading) : !*rest || *rest == '(' || *rest == '['))
            return true;
    }
    return false;
}

struct heading heading_of(const char *text)
{
    for (uint32_t loose = 0; loose <= 1; loose++) {
        for (uint32_t column = 0; column < COLUMN_UNKNOWN; column++) {
            struct heading heading = {.column = column, .loose = loose};
            if (is_among(loose ? spellings[column].loose : spellings[column].exact, text, &heading))
                return heading;
        }
    }
    return (struct heading){.column = COLUMN_UNKNOWN};
}

int32_t sheet_column(const struct sheet *sheet, enum subscriber_column column)
{
    for (uint32_t i = 0; i < sheet->titles.count; i++)
        if (sheet->headings[i].column == column)
            return (int32_t)i;
    return -1;
}

/* Whether this row is the headings, and not a title that happens to read "Customer". */
static bool take_headings(struct sheet *sheet, const char *row)
{
    cells_split(&sheet->titles, row, sheet->separator);
    const uint32_t count = sheet->titles.count;
    sheet->headings = must_resize(sheet->headings, count * sizeof *sheet->headings);
    uint32_t exact = 0, known = 0; /* sets of columns */
    for (uint32_t i = 0; i < count; i++) {
        const struct heading heading = sheet->headings[i] = heading_of(sheet->titles.text[i]);
        known |= (uint32_t)(heading.column != COLUMN_UNKNOWN) << heading.column;
        exact |= (uint32_t)!heading.loose << heading.column;
    }
    for (uint32_t i = 0; i < count; i++)
        if (sheet->headings[i].loose && exact >> sheet->headings[i].column & 1)
            sheet->headings[i].column = COLUMN_UNKNOWN;
    if (known == 1U << COLUMN_NAME)
        return exact >> COLUMN_NAME & 1 && (count == 1 || sheet->separator != ' ');
    return known >> COLUMN_NAME & 1;
}

bool sheet_open(struct sheet *sheet, const char *text, const char *origin, struct error *error)
{
    *sheet = (struct sheet){0};
    input_from_memory(&sheet->input, origin, text, strlen(text));
    lines_start(&sheet->lines, &sheet->input);
    while (sheet->lines.number < MOST_TITLE_LINES) {
        /* A title may hold a lone quote, and a heading a line end; so look before reading on. */
        const struct input before = sheet->input;
        const uint64_t number = sheet->lines.number;
        char *row = NULL;
        if (!lines_read(&sheet->lines, &row, error))
            return false;
        if (!row)
            break;
        sheet->separator = cells_separator(row);
        const bool is_prose = sheet->separator == ' ' && *row == '#';
        if (is_prose || !take_headings(sheet, row))
            continue;
        sheet->input = before;
        sheet->lines.number = number;
        if (!cells_read_row(&sheet->lines, sheet->separator, &row, error))
            return false;
        take_headings(sheet, row);
        sheet->line = (uint32_t)number + 1;
        sheet->start = (const char *)before.at;
        sheet->end = (const char *)sheet->input.at;
        return true;
    }
    return fail(error,
                "%s: has no row of headings with `name` in it; start the file with one, such as "
                "name,parent,addresses,down-max,up-max",
                origin);
}

void sheet_close(struct sheet *sheet)
{
    lines_end(&sheet->lines);
    cells_free(&sheet->titles);
    cells_free(&sheet->row);
    free(sheet->headings);
}

static bool repeats_headings(const struct sheet *sheet)
{
    for (uint32_t i = 0; i < sheet->titles.count; i++)
        if (strcmp(sheet->titles.text[i], cell_at(&sheet->row, (int32_t)i)) != 0)
            return false;
    return true;
}

bool sheet_next(struct sheet *sheet, struct error *error)
{
    for (;;) {
        sheet->start = (const char *)sheet->input.at;
        sheet->line = (uint32_t)sheet->lines.number + 1;
        const char first = sheet->start[strspn(sheet->start, " \t")];
        const bool comment = first == '#' || (first == ';' && sheet->separator != ';');
        char *row = NULL;
        if (comment ? !lines_read(&sheet->lines, &row, error)
                    : !cells_read_row(&sheet->lines, sheet->separator, &row, error))
            return false;
        sheet->end = (const char *)sheet->input.at;
        cells_split(&sheet->row, row && !comment ? row : "", sheet->separator);
        if (!row || (sheet->row.count && !repeats_headings(sheet)))
            return true;
    }
}

const char *sheet_name(const struct sheet *sheet, int32_t index)
{
    const char *text = cell_at(&sheet->row, index);
    return text + (text[0] == '\'' && text[1] && strchr("=+-@", text[1]));
}
