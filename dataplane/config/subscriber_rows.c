#include "dataplane/config/subscriber_rows.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"
#include "dataplane/config/addresses.h"
#include "dataplane/config/subscriber_sheet.h"
#include "dataplane/config/units.h"

enum { LONGEST_NAME = 255, LAST_VLAN = 4094, KNOWN_UNITS = 8 };

struct row_reader {
    struct subscriber_rows *rows;
    struct sheet sheet;
    enum direction direction;
    int32_t cells[COLUMN_COMMENT];   /* where each column is, or -1 */
    double bare_bps[COLUMN_COMMENT]; /* what 1 means in a column of rates; 0 without a unit */
    uint32_t row_count;
    /* Finding a unit is slow, and a file has few. */
    struct known_unit {
        char text[LONGEST_QUANTITY];
        double bps;
    } units[KNOWN_UNITS];
    uint32_t units_found;
};

#define fault(reader, ...) row_fault((reader)->rows, (reader)->sheet.line, __VA_ARGS__)

uint32_t subscriber_rows_id(struct subscriber_rows *rows, const char *name)
{
    const uint32_t known = rows->names.count, id = names_add(&rows->names, name);
    if (id == rows->capacity) {
        rows->capacity = max32(2 * id, 64);
        rows->rows = must_resize(rows->rows, rows->capacity * sizeof *rows->rows);
    }
    if (id == known)
        rows->rows[id] = (struct subscriber_row){.parent = NO_NAME};
    return id;
}

static bool parse_bit_rate(const char *text, double *bps, struct error *error)
{
    struct rate rate;
    if (!parse_rate(text, &rate, error))
        return false;
    *bps = rate_per_second(rate);
    return rate.unit == RATE_BITS || fail(error, "'%s' counts packets; give bits a second", text);
}

static bool parse_unit(const char *unit, double *bps, struct error *error)
{
    char *one AUTO_FREE = must_format("1 %s", unit);
    return parse_bit_rate(one, bps, error);
}

static void check_unknown_heading(struct row_reader *reader, const char *title)
{
    struct suggestion suggestion = {.typed = title};
    for (uint32_t column = 0; column < COLUMN_COMMENT; column++)
        if (reader->cells[column] < 0)
            suggest(&suggestion, subscriber_column_names[column]);
    if (suggestion.best)
        fault(reader, "unknown heading '%.60s'; %s", title,
              suggestion_advice(&suggestion, "").text);
    else if (*title)
        row_warning(reader->rows, reader->sheet.line, "the column '%.60s' is not used", title);
}

static void read_headings(struct row_reader *reader)
{
    const struct sheet *sheet = &reader->sheet;
    for (uint32_t column = 0; column < COLUMN_COMMENT; column++)
        reader->cells[column] = sheet_column(sheet, column);
    for (uint32_t i = 0; i < sheet->titles.count; i++) {
        const struct heading *heading = &sheet->headings[i];
        const char *title = sheet->titles.text[i];
        struct error error;
        if (heading->column == COLUMN_UNKNOWN)
            check_unknown_heading(reader, title);
        if (heading->column >= COLUMN_COMMENT || heading->column == COLUMN_ADDRESSES)
            continue;
        if (reader->cells[heading->column] != (int32_t)i)
            fault(reader, "'%.60s' is a second %s column; remove or rename one", title,
                  subscriber_column_names[heading->column]);
        else if (*heading->unit &&
                 !parse_unit(heading->unit, &reader->bare_bps[heading->column], &error))
            fault(reader, "the unit of '%.60s': %s", title, error.text);
    }
    const uint32_t min = COLUMN_DOWN_MIN + 2 * reader->direction;
    if (reader->cells[min] < 0 && reader->cells[min + 1] < 0)
        row_warning(reader->rows, sheet->line, "there is no column %s, so nobody has a cap",
                    subscriber_column_names[min + 1]);
}

/* Where semicolons part the cells, the comma is the decimal mark, and 1.500 may be 1500. */
static bool may_group_by_point(const struct row_reader *reader, const char *text)
{
    const size_t lead = strspn(text, "0123456789");
    return reader->sheet.separator == ';' && lead >= 1 && lead <= 3 && *text != '0' &&
           text[lead] == '.' && strspn(text + lead + 1, "0123456789") == 3;
}

static bool find_unit(struct row_reader *reader, const char *cell, const char *unit, double *bps,
                      struct error *error)
{
    for (uint32_t i = 0; i < KNOWN_UNITS; i++) {
        *bps = reader->units[i].bps;
        if (strcmp(reader->units[i].text, unit) == 0)
            return true;
    }
    /* The whole cell goes first, so that an error quotes it. */
    if (!parse_bit_rate(cell, bps, error) || !parse_unit(unit, bps, error))
        return false;
    struct known_unit *known = &reader->units[reader->units_found++ % KNOWN_UNITS];
    snprintf(known->text, sizeof known->text, "%s", unit);
    known->bps = *bps;
    return true;
}

/* Leaves `bps` alone if the cell gives no rate. */
static bool parse_rate_cell(struct row_reader *reader, enum subscriber_column column, uint64_t *bps,
                            struct error *error)
{
    const char *text = cell_at(&reader->sheet.row, reader->cells[column]);
    if (!*text || (!isdigit((unsigned char)*text) && is_spelt("|-|none|null|unlimited|", text)))
        return true;
    struct quantity quantity;
    if (may_group_by_point(reader, text))
        return fail(error,
                    "'%s' could hold a decimal mark or a thousands mark; leave out the "
                    "thousands mark, or write decimals with a comma and fewer digits",
                    text);
    if (!read_quantity(text, false, &quantity, error))
        return false;
    if (quantity.number == 0)
        return column == COLUMN_DOWN_MIN || column == COLUMN_UP_MIN ||
               fail(error, "0 could mean no cap or no service; leave it empty for the parent's");
    double unit = reader->bare_bps[column];
    if (*quantity.unit && !find_unit(reader, text, quantity.unit, &unit, error))
        return false;
    if (!unit)
        return fail(error, "'%s' has no unit; write %s Mbit/s, or head the column '%s (Mbit/s)'",
                    text, text, subscriber_column_names[column]);
    const long double value = quantity.number * unit;
    if (value < 1 || value > 1e13L)
        return fail(error, "'%s' is out of range; give 1 bit/s to 10 Tbit/s", text);
    *bps = (uint64_t)(value + 0.5L);
    return true;
}

/* Both directions are checked, since one file serves two ports. */
static void read_rates(struct row_reader *reader, struct subscriber_row *row)
{
    for (uint32_t direction = 0; direction < DIRECTIONS; direction++) {
        const uint32_t min = COLUMN_DOWN_MIN + 2 * direction, max = min + 1;
        uint64_t bps[2] = {0};
        struct error error;
        for (uint32_t column = min; column <= max; column++)
            if (!parse_rate_cell(reader, column, &bps[column - min], &error))
                fault(reader, "%s: %s", subscriber_column_names[column], error.text);
        if (bps[1] && bps[0] > bps[1])
            fault(reader, "%s (%s) is above %s (%s); lower it", subscriber_column_names[min],
                  cell_at(&reader->sheet.row, reader->cells[min]), subscriber_column_names[max],
                  cell_at(&reader->sheet.row, reader->cells[max]));
        if (direction == reader->direction) {
            row->min_bps = bps[0];
            row->max_bps = bps[1];
        }
    }
}

static void add_prefix(struct prefix_list *list, struct prefix prefix, uint32_t id)
{
    if (list->count == list->capacity) {
        list->capacity = max32(2 * list->count, 64);
        list->prefixes = must_resize(list->prefixes, list->capacity * sizeof *list->prefixes);
    }
    prefix.value = id;
    list->prefixes[list->count++] = prefix;
}

static bool is_full(const struct subscriber_rows *rows)
{
    return rows->addresses.count + rows->vlans.count > MAX_SUBSCRIBER_PREFIXES;
}

static bool read_address(struct subscriber_rows *rows, const char *item, uint32_t id,
                         struct error *error)
{
    struct prefix prefix;
    if (!parse_prefix(item, &prefix, error))
        return false;
    add_prefix(&rows->addresses, prefix, id);
    return true;
}

/* "100", "100.7" for two tags, or a range of the last tag: "100-109", "100.1-48". */
static bool read_vlan(struct subscriber_rows *rows, const char *item, uint32_t id,
                      struct error *error)
{
    char *end = NULL;
    const unsigned long outer = strtoul(item, &end, 10);
    /* A program that took 100 for a decimal number writes 100.0. */
    const unsigned long inner = *end == '.' ? strtoul(end + 1, &end, 10) : 0;
    const unsigned long first = inner ? inner : outer;
    const unsigned long last = *end == '-' ? strtoul(end + 1, &end, 10) : first;
    if (*end || outer < 1 || outer > LAST_VLAN || last < first || last > LAST_VLAN)
        return fail(error, "'%.60s' is not a VLAN; give 1 to %d, or two tags as 100.7", item,
                    LAST_VLAN);
    for (uint32_t tag = (uint32_t)first; tag <= last; tag++)
        add_prefix(&rows->vlans, inner ? vlan_prefix((uint32_t)outer, tag) : vlan_prefix(tag, 0),
                   id);
    return true;
}

static bool is_decimal_comma(const char *text)
{
    const size_t lead = strspn(text, "0123456789");
    return lead && text[lead] == ',' && !text[lead + 1 + strspn(text + lead + 1, "0123456789")];
}

static void read_matches(struct row_reader *reader, uint32_t id)
{
    struct subscriber_rows *rows = reader->rows;
    const struct sheet *sheet = &reader->sheet;
    for (uint32_t i = 0; i < min32(sheet->titles.count, sheet->row.count); i++) {
        const enum subscriber_column column = sheet->headings[i].column;
        char *rest = sheet->row.text[i];
        if (column != COLUMN_ADDRESSES && column != COLUMN_VLANS)
            continue;
        if (column == COLUMN_VLANS && sheet->separator != ',' && is_decimal_comma(rest)) {
            fault(reader,
                  "vlans: '%.60s' could be two tags or two VLANs; part tags by a point, "
                  "and VLANs by a blank",
                  rest);
            continue;
        }
        for (const char *item; !is_full(rows) && (item = strsep(&rest, ",;| \t"));) {
            struct error error;
            if (!*item || strcmp(item, "-") == 0)
                continue;
            rows->rows[id].matches = true;
            if (!(column == COLUMN_VLANS ? read_vlan : read_address)(rows, item, id, &error))
                fault(reader, "%s: %s", subscriber_column_names[column], error.text);
        }
    }
}

static bool check_name(struct row_reader *reader, const char *name)
{
    for (const char *at = name; *at; at++) {
        if (at - name == LONGEST_NAME || iscntrl((unsigned char)*at)) {
            fault(reader, "the name that starts '%.*s' %s", (int)min32((uint32_t)(at - name), 40),
                  name,
                  at - name == LONGEST_NAME ? "is longer than 255 bytes; shorten it"
                                            : "holds a control character; remove it");
            return false;
        }
    }
    return true;
}

static void read_row(struct row_reader *reader)
{
    struct subscriber_rows *rows = reader->rows;
    const struct sheet *sheet = &reader->sheet;
    const char *name = sheet_name(sheet, reader->cells[COLUMN_NAME]);
    const char *parent = sheet_name(sheet, reader->cells[COLUMN_PARENT]);
    if (!*name) {
        fault(reader, "the row has no name; give it one, or start a comment with #");
        return;
    }
    if (!check_name(reader, name) || !check_name(reader, parent))
        return;
    const uint32_t id = subscriber_rows_id(rows, name);
    struct subscriber_row row = {.line = sheet->line, .parent = NO_NAME};
    if (*parent && strcmp(parent, "-") != 0)
        row.parent = subscriber_rows_id(rows, parent);
    const bool too_wide = sheet->row.count > sheet->titles.count;
    if (too_wide)
        fault(reader,
              "the row has %u cells under %u headings; put quotes around a cell that "
              "holds a '%c'",
              sheet->row.count, sheet->titles.count, sheet->separator);
    else
        read_rates(reader, &row);
    if (rows->rows[id].line) {
        fault(reader,
              "the name '%s' is already on line %u; rename one, or give one row all the "
              "addresses",
              name, rows->rows[id].line);
    } else {
        rows->rows[id] = row;
        /* A child may have spelt it first, in another case. */
        memcpy(name_at(&rows->names, id), name, strlen(name));
    }
    if (!too_wide)
        read_matches(reader, id);
}

static struct prefix_text format_vlan(const struct prefix *prefix)
{
    const uint32_t outer = vlan_prefix_outer(prefix), inner = vlan_prefix_inner(prefix);
    struct prefix_text out;
    snprintf(out.text, sizeof out.text, inner ? "VLAN %u.%u" : "VLAN %u", outer, inner);
    return out;
}

/* Sorts the list, and takes out repeats. One within a row does no harm. */
static void refuse_repeats(struct subscriber_rows *rows, struct prefix_list *list,
                           struct prefix_text (*format)(const struct prefix *))
{
    if (!list->count)
        return;
    prefixes_sort(list->prefixes, list->count);
    struct prefix *kept = list->prefixes;
    for (const struct prefix *next = kept + 1; next < list->prefixes + list->count; next++) {
        if (!prefix_same(kept, next)) {
            *++kept = *next;
        } else if (kept->value != next->value) {
            const bool in_order = rows->rows[kept->value].line < rows->rows[next->value].line;
            const uint32_t first = (in_order ? kept : next)->value;
            row_fault(rows, rows->rows[(in_order ? next : kept)->value].line,
                      "%s already belongs to '%s' on line %u; remove one", format(next).text,
                      name_at(&rows->names, first), rows->rows[first].line);
        }
    }
    list->count = (uint32_t)(kept - list->prefixes) + 1;
}

static bool read_sheet(struct row_reader *reader, const char *text, struct error *error)
{
    struct subscriber_rows *rows = reader->rows;
    struct sheet *sheet = &reader->sheet;
    if (!sheet_open(sheet, text, rows->origin, error))
        return false;
    read_headings(reader);
    while (sheet_next(sheet, error)) {
        if (!sheet->row.count)
            return true;
        read_row(reader);
        if (rows->faults.left_out)
            return fail(error, "too many faults");
        const bool too_long = ++reader->row_count > MAX_SUBSCRIBER_ROWS;
        if (too_long || is_full(rows))
            return fail(error, "%s:%u: the file passes the limit of %d %s; divide it among ports",
                        rows->origin, sheet->line,
                        too_long ? MAX_SUBSCRIBER_ROWS : MAX_SUBSCRIBER_PREFIXES,
                        too_long ? "rows" : "addresses and VLANs");
    }
    return false;
}

bool subscriber_rows_read(struct subscriber_rows *rows, const char *text, const char *origin,
                          enum direction direction)
{
    *rows = (struct subscriber_rows){.origin = origin};
    struct row_reader reader = {.rows = rows, .direction = direction};
    struct error error;
    const bool whole = read_sheet(&reader, text, &error);
    if (whole) {
        refuse_repeats(rows, &rows->addresses, format_prefix);
        refuse_repeats(rows, &rows->vlans, format_vlan);
    } else {
        notes_add(&rows->faults, NULL, UINT32_MAX, "%s", error.text);
    }
    sheet_close(&reader.sheet);
    return whole;
}

void subscriber_rows_free(struct subscriber_rows *rows)
{
    names_free(&rows->names);
    free(rows->rows);
    free(rows->addresses.prefixes);
    free(rows->vlans.prefixes);
    notes_free(&rows->faults);
    notes_free(&rows->warnings);
}
