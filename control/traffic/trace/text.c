#include "control/traffic/trace/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/trace/capture.h"
#include "control/traffic/trace/fields.h"
#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"
#include "dataplane/config/units.h"

enum { MAX_TITLES = 20 };

void text_trace_start(struct text_trace *trace, struct input *input, const struct port_config *port)
{
    *trace = (struct text_trace){.port = port, .positions = {0, 1, 2, 3}, .unit_ns = NS_PER_SECOND};
    lines_start(&trace->lines, input);
}

/* Whether one of the words in a heading such as "frame.time_epoch (s)" is in the list. */
static bool has_word(const char *heading, const char *list)
{
    for (const char *at = heading; *at;) {
        const size_t length = strcspn(at, " ._-/()[]");
        char word[MAX_NAME];
        snprintf(word, sizeof word, "|%.*s|", (int)length, at);
        if (length && strcasestr(list, word))
            return true;
        at += length + (at[length] != '\0');
    }
    return false;
}

static int32_t column_named(const char *heading)
{
    static const char *const words[COLUMNS] = {"|t|ts|time|timestamp|seconds|sec|secs|arrival|",
                                               "|length|len|size|bytes|", "|class|",
                                               "|colour|color|"};
    for (int32_t column = 0; column < COLUMNS; column++)
        if (has_word(heading, words[column]))
            return column;
    return -1;
}

static int64_t unit_of(const char *heading)
{
    return has_word(heading, "|ms|msec|milliseconds|")         ? 1000000
           : has_word(heading, "|us|µs|μs|usec|microseconds|") ? 1000
           : has_word(heading, "|ns|nsec|nanoseconds|")        ? 1
                                                               : (int64_t)NS_PER_SECOND;
}

/* A row that names a time column says where the columns are. A title may name one by chance. */
static bool read_header(struct text_trace *trace, const struct fields *row)
{
    int32_t positions[COLUMNS] = {-1, -1, -1, -1};
    uint32_t named = 0, kept = 0;
    int64_t unit_ns = NS_PER_SECOND;
    for (uint32_t i = 0; i < row->count; i++) {
        /* Blanks part "time (ms)" in two, though it heads one column. */
        if (row->separator == ' ' && strchr("([", row->text[i][0])) {
            unit_ns = positions[COLUMN_TIME] + 1 == (int32_t)kept ? unit_of(row->text[i]) : unit_ns;
            continue;
        }
        const int32_t column = column_named(row->text[i]);
        if (column >= 0 && positions[column] < 0) {
            positions[column] = (int32_t)kept;
            unit_ns = column == COLUMN_TIME ? unit_of(row->text[i]) : unit_ns;
            named++;
        }
        kept++;
    }
    if (positions[COLUMN_TIME] < 0 || (row->separator == ' ' && named < kept))
        return false;
    /* An unknown heading in the usual place of a missing column is that column. */
    for (int32_t column = 1; kept <= COLUMNS && !positions[COLUMN_TIME] && column < COLUMNS;
         column++)
        if (positions[column] < 0 && column_named(field_at(row, column)) < 0)
            positions[column] = column;
    memcpy(trace->positions, positions, sizeof positions);
    trace->header_fields = kept;
    trace->doubted_separator = named == 1 && kept > 1 ? row->separator : 0;
    trace->unit_ns = unit_ns;
    return true;
}

/* "Monday, time in seconds" looks like a header until a row of another shape follows it. */
static void reconsider_header(struct text_trace *trace, const struct fields *row)
{
    const bool fits = row->count == 1 ? trace->positions[COLUMN_TIME] == 0
                                      : row->separator == trace->doubted_separator &&
                                            row->count <= trace->header_fields;
    if (trace->doubted_separator && !fits) {
        for (int32_t column = 0; column < COLUMNS; column++)
            trace->positions[column] = column;
        trace->header_fields = 0;
        trace->unit_ns = NS_PER_SECOND;
    }
    trace->doubted_separator = 0;
}

static bool parse_length(const struct fields *row, const char *text, uint32_t *length,
                         struct error *error)
{
    char *end = NULL;
    uint64_t bytes = strtoul(text, &end, 10);
    const bool plain = isdigit((unsigned char)*text) && !*end;
    const bool odd = !plain || (*text == '0' && text[1]) || bytes > UINT16_MAX;
    if (odd && row->separator == ',' && isdigit((unsigned char)*text) &&
        !strchr(row->text[0], '.') && (plain || *end == ' '))
        return fail(error,
                    "'%s,%s' looks like a time with a decimal comma; write a point, or "
                    "separate the fields with semicolons",
                    row->text[0], text);
    if (odd && !parse_bytes(text, 0, MAX_TRACE_LENGTH, &bytes, error))
        return fail_within(error, "length: ");
    *length = (uint32_t)bytes;
    return true;
}

static bool parse_mark(const struct port_config *port, const char *name, const char *colour,
                       uint8_t *mark, struct error *error)
{
    const int32_t class = *name ? port_find_class(port, name) : (int32_t)port->default_class;
    if (class < 0) {
        struct suggestion suggestion = {.typed = name};
        for (uint32_t i = 0; i < port->class_count; i++)
            suggest(&suggestion, port->classes[i].name);
        return fail(error, "port %s has no class '%.64s'; %s", port->name, name,
                    suggestion_advice(&suggestion, "add it to the config, or rename it here").text);
    }
    const bool excess = !strcasecmp(colour, "excess") || !strcasecmp(colour, "yellow");
    *mark = lane_of((uint32_t) class, excess);
    return excess || !*colour || !strcasecmp(colour, "committed") || !strcasecmp(colour, "green") ||
           fail(error, "unknown colour '%.64s'; write committed or excess", colour);
}

static bool parse_row(const struct text_trace *trace, const struct fields *row,
                      struct text_record *record, struct error *error)
{
    const char *text[COLUMNS];
    for (uint32_t column = 0; column < COLUMNS; column++)
        text[column] = field_at(row, trace->positions[column]);
    if (!parse_timestamp(text[COLUMN_TIME], trace->unit_ns, &record->time))
        return fail(error,
                    "'%.64s' is not a time in seconds; write SECONDS [LENGTH [CLASS "
                    "[committed|excess]]], or start a comment with #",
                    text[COLUMN_TIME]);
    record->length = NO_LENGTH;
    if (*text[COLUMN_LENGTH] && !parse_length(row, text[COLUMN_LENGTH], &record->length, error))
        return false;
    const uint32_t expected = trace->header_fields ? trace->header_fields : COLUMNS;
    if (row->count > (row->separator == ',' ? expected : max32(expected, COLUMNS)))
        return fail(error,
                    "the row has %u fields, not %u; remove the rest, name them all in a "
                    "header, or use points for decimals",
                    row->count, expected);
    return parse_mark(trace->port, text[COLUMN_CLASS], text[COLUMN_COLOUR], &record->mark, error);
}

/* Whether a row that did not parse has a length or a class where a packet has them. */
static bool resembles_packet(const struct text_trace *trace, const struct fields *row)
{
    const char *time = field_at(row, trace->positions[COLUMN_TIME]);
    const char *length = field_at(row, trace->positions[COLUMN_LENGTH]);
    const bool timed = isdigit((unsigned char)time[strspn(time, "+-.")]);
    const bool sized = !length[strspn(length, "-0123456789.,")];
    const bool classed =
        port_find_class(trace->port, field_at(row, trace->positions[COLUMN_CLASS])) >= 0;
    return (sized && (classed || (timed && *length))) ||
           (timed && (classed || trace->header_fields));
}

/* Headers, and titles above the first packet, hold no packet. Any other row must. */
static bool may_skip(struct text_trace *trace, const struct fields *row, const struct error *why)
{
    if (resembles_packet(trace, row) && column_named(row->text[0]) != COLUMN_TIME)
        return false;
    const bool repeats = trace->header_fields == row->count;
    if ((!trace->started || repeats) && read_header(trace, row))
        return true;
    if (trace->started || trace->titles == MAX_TITLES)
        return false;
    if (!trace->titles++)
        trace->first_title = *why;
    if (isdigit((unsigned char)row->text[0][0]))
        print_warning("%s:%" PRIu64 ": taken as a title, not as a packet", trace->lines.input->name,
                      trace->lines.number);
    return true;
}

/* Columns that the header gives no meaning to do not count. */
static bool is_empty(const struct text_trace *trace, const struct fields *row)
{
    for (uint32_t column = 0; column < COLUMNS; column++)
        if (*field_at(row, trace->positions[column]))
            return false;
    return !row->count || (trace->started && row->count <= trace->header_fields);
}

enum trace_result text_trace_read(struct text_trace *trace, struct text_record *record,
                                  struct error *error)
{
    for (;;) {
        char *line = NULL;
        if (!lines_read(&trace->lines, &line, error))
            return TRACE_ERROR;
        /* Where packed data breaks off, the last line may be only part of one. */
        const struct input *input = trace->lines.input;
        if (!line || (input->cut_short && input->at == input->end))
            break;
        struct fields row;
        fields_split(line, &row);
        if (is_empty(trace, &row))
            continue;
        reconsider_header(trace, &row);
        if (parse_row(trace, &row, record, error)) {
            trace->started = true;
            return TRACE_PACKET;
        }
        error_prepend(error, "%s:%" PRIu64 ": ", input->name, trace->lines.number);
        if (!may_skip(trace, &row, error)) {
            *error = trace->titles == MAX_TITLES && !trace->started ? trace->first_title : *error;
            return TRACE_ERROR;
        }
    }
    if (trace->started || !trace->titles || trace->header_fields)
        return TRACE_END;
    *error = trace->first_title;
    return TRACE_ERROR;
}
