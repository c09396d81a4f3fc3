#include "control/traffic/trace/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/trace/capture.h"
#include "control/traffic/trace/columns.h"
#include "control/traffic/trace/needs.h"
#include "dataplane/base/quantity.h"
#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"
#include "dataplane/config/subscribers.h"

static const char DIGITS[] = "0123456789";

void text_trace_start(struct text_trace *trace, struct input *input)
{
    text_trace_free(trace);
    lines_start(&trace->lines, input);
    trace->decided = false;
}

void text_trace_free(struct text_trace *trace)
{
    lines_end(&trace->lines);
    cells_free(&trace->cells);
    free(trace->layout.header);
    trace->layout.header = NULL;
}

static bool add_fraction(const struct layout *layout, const char *text, struct timestamp *stamp,
                         struct error *error)
{
    struct timestamp part;
    return (timestamp_parse(text, layout->fraction_ns, ',', &part) && part.ns >= 0 &&
            part.ns < (int64_t)NS_PER_SECOND &&
            !__builtin_add_overflow(stamp->ns, part.ns, &stamp->ns)) ||
           fail(error,
                "'%.64s' is not a part of a second; name the time's column with --columns "
                "time=COLUMN",
                text);
}

static bool read_time(struct text_trace *trace, const struct row_values *values,
                      struct error *error)
{
    const struct layout *layout = &trace->layout;
    const bool is_gap = layout->roles & ROLE_BIT(ROLE_GAP);
    const char *text = cell_at(&trace->cells, layout->time_cell), *date = values->text[ROLE_DATE];
    if (is_gap && is_absent(text) && !trace->has_rows)
        return true;
    char *dated AUTO_FREE = date ? must_format("%s %s", date, text) : NULL;
    struct timestamp stamp;
    if (!timestamp_parse(dated ? dated : text, layout->unit_ns, layout->group_mark, &stamp))
        return fail(
            error,
            timestamp_parse(text, 1, layout->group_mark, &stamp) && !dated
                ? "'%.64s' is not a time within 292 years; if it counts ms, us or ns, give "
                  "--time-unit"
            : layout->header
                ? "'%.64s' is not a time; mend or remove the row, or name the time's column with "
                  "--columns"
                : "'%.64s' is not a time; write SECONDS [LENGTH [CLASS [committed|excess]]], name "
                  "the columns with --columns, or start a comment with #",
            dated ? dated : text);
    /* A day that is left empty is the one above it. */
    if (stamp.form != layout->form &&
        !(layout->roles & ROLE_BIT(ROLE_DATE) && stamp.form == TIME_CLOCK))
        return fail(error,
                    "'%.64s' is not a time of the kind that the first row has; write all alike",
                    text);
    if (stamp.form == TIME_CLOCK)
        memcpy(stamp.days, trace->timeline.last.days, sizeof stamp.days);
    if (values->text[ROLE_FRACTION] &&
        !add_fraction(layout, values->text[ROLE_FRACTION], &stamp, error))
        return false;
    return (is_gap ? !__builtin_add_overflow(trace->time, stamp.ns, &trace->time)
                   : timeline_place(&trace->timeline, &stamp, &trace->time)) ||
           fail(error, "'%.64s' is not a time within 292 years", text);
}

static bool read_length(struct text_trace *trace, const struct row_values *values, uint32_t *length,
                        struct error *error)
{
    const char *text = values->text[ROLE_LENGTH], *time = cell_at(&trace->cells, 0);
    const struct heading *heading = values->heading[ROLE_LENGTH];
    char *end = NULL;
    uint64_t bytes = strtoul(text, &end, 10);
    const bool numeric = isdigit((unsigned char)*text);
    const bool whole = numeric && (!*end || (*end == ',' && heading->is_list));
    const bool odd =
        !whole || (*text == '0' && isdigit((unsigned char)text[1])) || bytes > UINT16_MAX;
    if (odd && trace->layout.separator == ',' && text == cell_at(&trace->cells, 1) &&
        !trace->layout.time_cell && numeric && !strpbrk(time, ".:") &&
        (whole || (*end == ' ' && !trace->layout.header)) &&
        (*text == '0' || !trace->layout.header))
        return fail(error,
                    "'%s,%s' looks like a time with a decimal comma; write a point, or "
                    "separate the fields with semicolons",
                    time, text);
    /* No frame has a part of a byte, or fewer than its header: so 1.514 is 1514, and 60.000 is 60.
     */
    const bool grouped = numeric && *text != '0' && (*end == '.' || *end == ',') && !whole &&
                         end - text <= 3 && strspn(end + 1, DIGITS) == 3 && !end[4];
    const uint64_t rest = grouped ? strtoul(end + 1, NULL, 10) : 0;
    if (grouped && (bytes < 14 || !rest))
        bytes = bytes < 14 ? bytes * 1000 + rest : bytes;
    else if (odd && !parse_bytes(text, 0, MAX_TRACE_LENGTH, &bytes, error))
        return fail(error, "length: %s, or name the length's column with --columns", error->text);
    *length = (uint32_t)bytes + heading->left_out;
    if (*length < MIN_FRAME - 18)
        oddity_note(trace->oddities,
                    "%u bytes are too few for a frame; if another column is the "
                    "length, name it with --columns",
                    *length);
    return true;
}

static uint32_t draw_length(struct text_trace *trace, const struct size_mix *mix)
{
    if (trace->layout.header && trace->layout.roles & ROLE_BIT(ROLE_LENGTH))
        oddity_note(trace->oddities, "it has no length, so it gets its class's packet-size");
    double left = random_fraction(&trace->sizes);
    uint32_t i = 0;
    while (i + 1 < mix->count && (left -= mix->sizes[i].share) > 0)
        i++;
    return mix->sizes[i].bytes;
}

/* What the row says of the class and the colour goes before what the classifier found. */
static bool read_mark(const struct port_config *port, const char *name, const char *colour,
                      uint8_t *mark, struct error *error)
{
    const int32_t class = name ? port_find_class(port, name) : (int32_t)mark_class(*mark);
    if (class < 0) {
        struct suggestion suggestion = {.typed = name};
        for (uint32_t i = 0; i < port->class_count; i++)
            suggest(&suggestion, port->classes[i].name);
        return fail(error, "port %s has no class '%.64s'; %s", port->name, name,
                    suggestion_advice(&suggestion, "add it to the config, rename it here, or say "
                                                   "what the columns are with --columns")
                        .text);
    }
    const bool excess = colour ? is_spelt("|excess|yellow|", colour)
                               : mark_class(*mark) == (uint32_t) class && mark_colour(*mark);
    *mark = lane_of((uint32_t) class, excess);
    return excess || !colour || is_spelt("|committed|green|", colour) ||
           fail(error, "unknown colour '%.64s'; write committed or excess", colour);
}

static bool read_id(const struct port_config *port, const struct row_values *values,
                    struct packet_id *id, struct error *error)
{
    const char *name = values->text[ROLE_SUBSCRIBER];
    /* tshark numbers the streams of TCP and of UDP apart. */
    if (values->text[ROLE_FLOW])
        id->flow = hash_of_text(values->text[ROLE_FLOW]) + values->heading[ROLE_FLOW]->protocol;
    if (name)
        id->subscriber = subscribers_find_leaf(port->subscribers, name);
    return !name || id->subscriber != NO_NODE ||
           fail(error,
                "port %s has no subscriber '%.64s'; add it to the subscribers' file, or rename it "
                "here",
                port->name, name);
}

static enum packet_direction read_direction(const char *text)
{
    if (text &&
        is_spelt("|in|inbound|incoming|ingress|rx|received|unicast to us|broadcast|multicast|",
                 text))
        return INBOUND;
    if (text && is_spelt("|out|outbound|outgoing|egress|tx|sent|sent by us|", text))
        return OUTBOUND;
    return NO_DIRECTION;
}

/* Where blanks part the fields, a class's name may still hold one. */
static void join_class_name(struct text_trace *trace, int32_t cell)
{
    struct cells *cells = &trace->cells;
    char name[MAX_NAME] = "";
    if (trace->layout.separator != ' ' || port_find_class(trace->port, cell_at(cells, cell)) >= 0)
        return;
    for (uint32_t end = (uint32_t)cell; end < cells->count && strlen(name) + 2 < sizeof name;
         end++) {
        snprintf(name + strlen(name), sizeof name - strlen(name), "%s%s", *name ? " " : "",
                 cells->text[end]);
        if (port_find_class(trace->port, name) >= 0) {
            cells_join(cells, (uint32_t)cell, end + 1 - (uint32_t)cell);
            return;
        }
    }
}

/* False if the row has nothing in the columns that are read. */
static bool gather(struct text_trace *trace, struct row_values *values)
{
    const struct layout *layout = &trace->layout;
    bool any = false;
    *values = (struct row_values){0};
    for (const struct text_column *column = layout->columns;
         column < layout->columns + layout->count; column++) {
        const enum role role = column->heading.role;
        if (role == ROLE_CLASS && !layout->header)
            join_class_name(trace, column->cell);
        const char *text = cell_at(&trace->cells, column->cell);
        const bool is_name =
            (role == ROLE_CLASS && *text && port_find_class(trace->port, text) >= 0) ||
            (role == ROLE_SUBSCRIBER && *text &&
             subscribers_find_leaf(trace->port->subscribers, text) != NO_NODE);
        any |= *text != '\0';
        if (values->text[role] || (!is_name && is_absent(text)))
            continue;
        values->text[role] = text;
        values->heading[role] = &column->heading;
    }
    return any;
}

static bool read_packet(struct text_trace *trace, const struct row_values *values,
                        struct trace_packet *packet, struct error *error)
{
    const char *const *text = values->text;
    const struct port_config *port = trace->port;
    *packet =
        (struct trace_packet){.mark = lane_of(port->default_class, COMMITTED),
                              .id.subscriber = port->subscribers ? port->subscribers->fallback : 0};
    if (!read_time(trace, values, error) ||
        (text[ROLE_LENGTH] && !read_length(trace, values, &packet->length, error)))
        return false;
    bool has_headers = text[ROLE_ECN];
    for (enum role role = ROLE_DSCP; role < ROLES; role++)
        has_headers |= text[role] != NULL;
    if (has_headers) {
        if (!headers_from_cells(values, trace->frame, packet, trace->oddities, error))
            return false;
        packet->mark = offline_identify(trace->classifier, packet->frame, packet->captured,
                                        packet->length, &packet->id);
    }
    if (!read_mark(port, text[ROLE_CLASS], text[ROLE_COLOUR], &packet->mark, error))
        return false;
    if (!text[ROLE_LENGTH])
        packet->length = draw_length(trace, &port->classes[mark_class(packet->mark)].packet_size);
    trace->direction = read_direction(text[ROLE_DIRECTION]);
    trace->has_rows = true;
    return read_id(port, values, &packet->id, error);
}

static bool decide(struct text_trace *trace, struct error *error)
{
    struct input *input = trace->lines.input;
    const struct trace_options *options = trace->options;
    const enum time_form before = trace->layout.form;
    trace->decided = true;
    if (options->filter || options->has_interface)
        return fail(error,
                    "%s: is text, and --filter and --interface need a capture; choose its "
                    "rows when you export it",
                    input->name);
    if (!layout_decide(&trace->layout, input, trace->port, options,
                       wanted_roles(trace->port, trace->ignores_ids), error))
        return false;
    if (trace->layout.form != before)
        trace->timeline = (struct timeline){0};
    char *line = "";
    while (line && trace->lines.number + 1 < trace->layout.first_line)
        if (!lines_read(&trace->lines, &line, error))
            return false;
    return true;
}

enum trace_result text_trace_read(struct text_trace *trace, struct trace_packet *packet,
                                  struct error *error)
{
    const struct layout *layout = &trace->layout;
    const bool is_first = !trace->decided;
    if (is_first && !decide(trace, error))
        return TRACE_ERROR;
    for (const struct input *input = trace->lines.input;;) {
        char *row = NULL;
        trace->oddities->position = trace->lines.number + 1;
        if (!cells_read_row(&trace->lines, layout->separator, &row, error))
            return TRACE_ERROR;
        /* Where packed data breaks off, the last line may be only part of one. */
        if (!row || (input->cut_short && input->at == input->end))
            return TRACE_END;
        if (holds_no_row(row) || (layout->header && strcmp(row, layout->header) == 0))
            continue;
        if (trace->lines.number > trace->oddities->position)
            oddity_note(trace->oddities,
                        "a quoted cell goes on over the next line, which is no packet of its own");
        struct row_values values;
        struct error misshapen;
        const bool fits = layout_split(layout, row, &trace->cells, &misshapen);
        if (!gather(trace, &values) && fits)
            continue;
        if (read_packet(trace, &values, packet, error) && fits)
            return !is_first || check_needs(trace->port, trace->ignores_ids, layout->roles,
                                            input->name, error)
                       ? TRACE_PACKET
                       : TRACE_ERROR;
        /* Without a header, a row that is no packet at all is better told by its first fault. */
        if (!fits && (layout->header || trace->has_rows))
            *error = misshapen;
        prepend_position(trace->oddities, error);
        return TRACE_ERROR;
    }
}
