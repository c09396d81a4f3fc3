#include "control/traffic/trace/trace.h"

#include <inttypes.h>
#include <stdlib.h>

#include "control/traffic/trace/reader.h"
#include "control/traffic/trace/spool.h"
#include "dataplane/base/format.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"

/* Too few packets show no pattern in their times. */
enum { TELLING_PACKETS = 8, COARSE_NS = 1000000 };

struct trace {
    char *name;
    const char *const *paths; /* those not yet opened */
    uint32_t path_count;
    struct progress progress;
    FILE *spool;
    bool ended, rewound;

    uint64_t packets, stepped_back;
    uint64_t rows, rows_at_once, row_line; /* of text; at once with the one before */
    uint64_t grain;                        /* every step of time is a multiple of it */
    int64_t origin, latest;
    bool in_new_file;
    int64_t file_start, file_shift;

    struct reader reader;
};

struct trace *trace_from_input(struct input *input, const struct trace_options *options,
                               const struct port_config *port, struct error *error)
{
    struct trace *trace = must_allocate(1, sizeof *trace);
    trace->name = must_format("%s", input->name);
    trace->progress = progress_start(input->name);
    trace->in_new_file = true;
    if (!reader_init(&trace->reader, options, port, error))
        input_close(input);
    else if (reader_start(&trace->reader, input, error))
        return trace;
    trace_close(trace);
    return NULL;
}

struct trace *trace_open_all(const char *const paths[], uint32_t count,
                             const struct trace_options *options, const struct port_config *port,
                             struct error *error)
{
    struct input input;
    struct trace *trace =
        input_open(&input, paths[0], error) ? trace_from_input(&input, options, port, error) : NULL;
    if (trace && count > 1) {
        free(trace->name);
        trace->name = must_format("%s and %u more", input.name, count - 1);
        trace->paths = paths + 1;
        trace->path_count = count - 1;
    }
    return trace;
}

struct trace *trace_open(const char *path, const struct port_config *port, struct error *error)
{
    return trace_open_all(&path, 1, &(struct trace_options){0}, port, error);
}

void trace_close(struct trace *trace)
{
    if (!trace)
        return;
    progress_end(&trace->progress);
    reader_free(&trace->reader);
    if (trace->spool)
        fclose(trace->spool);
    free(trace->name);
    free(trace);
}

void trace_close_pointee(struct trace **trace)
{
    trace_close(*trace);
}

void trace_watch(struct trace *trace, frame_watcher *see, void *context)
{
    trace->reader.watcher = see;
    trace->reader.watcher_context = context;
}

void trace_ignore_ids(struct trace *trace)
{
    trace->reader.text.ignores_ids = true;
}

bool trace_keep(struct trace *trace, struct error *error)
{
    return trace->spool || (trace->spool = spool_create(error));
}

const char *trace_name(const struct trace *trace)
{
    return trace->name;
}

double trace_tcp_bytes(const struct trace *trace, uint32_t class)
{
    return trace->reader.tcp_bytes[class];
}

uint64_t trace_origin(const struct trace *trace)
{
    return trace->origin > 0 ? (uint64_t)trace->origin : 0;
}

static bool open_next(struct trace *trace, struct error *error)
{
    struct input input;
    trace->path_count--;
    trace->in_new_file = true;
    if (!input_open(&input, *trace->paths++, error))
        return false;
    trace->progress.label = input.name;
    return reader_start(&trace->reader, &input, error);
}

/* A file goes on where the one before ends: by its own clock, unless that starts again at 0. */
static bool join_file(struct trace *trace, int64_t start, struct error *error)
{
    const char *name = trace->reader.input.name;
    const double hole = ((double)start - (double)trace->latest) / 1e9;
    const double span = ((double)trace->latest - (double)trace->origin) / 1e9;
    const bool overlaps = hole < -1 || (start <= trace->file_start && start < trace->latest);
    trace->file_shift = 0;
    if (hole < 0 && start >= 0 && start < (int64_t)NS_PER_SECOND && (overlaps || !start)) {
        print_warning("%s: its times start again at 0, so it follows the file before it at once",
                      name);
        trace->file_shift = trace->latest - start;
    } else if (overlaps) {
        return fail(error,
                    "%s: starts %s before the file before it ends; give the files in the order of "
                    "their times, or merge them with mergecap",
                    name, format_number(FORMAT_SECONDS, -hole).text);
    } else if (hole > 1 && hole > span) {
        print_warning("%s: starts %s after the file before it ends, which counts as idle time",
                      name, format_number(FORMAT_SECONDS, hole).text);
    }
    return true;
}

/* Spreadsheets and print statements round times, which makes bursts that never were. */
static void note_grain(struct trace *trace, uint64_t step)
{
    if (trace->reader.is_capture || trace->row_line == trace->reader.oddities.position)
        return;
    trace->row_line = trace->reader.oddities.position;
    trace->rows_at_once += trace->rows++ && !step;
    for (uint64_t rest = trace->grain; step && (!rest || rest >= COARSE_NS);) {
        trace->grain = step;
        step = rest % step;
        rest = trace->grain;
    }
}

static bool stamp(struct trace *trace, struct trace_packet *packet, struct error *error)
{
    int64_t time = trace->reader.time;
    if (!trace->packets)
        trace->origin = trace->latest = time;
    else if (trace->in_new_file && !join_file(trace, time, error))
        return false;
    const bool overflows = __builtin_add_overflow(time, trace->file_shift, &time);
    if (trace->in_new_file)
        trace->file_start = time;
    trace->in_new_file = false;
    if (time < trace->latest) {
        trace->stepped_back++;
        oddity_note(&trace->reader.oddities,
                    "the timestamp steps back, and counts as the one before it");
    } else {
        note_grain(trace, (uint64_t)time - (uint64_t)trace->latest);
        trace->latest = time;
    }
    packet->time = (uint64_t)trace->latest - (uint64_t)trace->origin;
    return (!overflows && packet->time <= INT64_MAX) ||
           fail(error, "%s: spans more than the limit of 292 years; are its times in seconds?",
                trace->name);
}

static bool finish(struct trace *trace, struct error *error)
{
    progress_end(&trace->progress);
    const bool is_jumbled =
        trace->packets >= TELLING_PACKETS && trace->stepped_back > trace->packets / 2;
    if (is_jumbled && trace->reader.is_capture)
        print_warning("%s: most of its packets are out of order, so these figures are of bursts "
                      "that never were; "
                      "sort it with reordercap",
                      trace->name);
    else if (is_jumbled)
        return fail(error,
                    "%s: %" PRIu64 " of its %" PRIu64 " times step back; sort its rows by time or, "
                    "if each is the gap since the previous packet, give --columns gap=COLUMN",
                    trace->name, trace->stepped_back, trace->packets);
    if (trace->rows >= TELLING_PACKETS && trace->rows_at_once > trace->rows / 4 &&
        (!trace->grain || trace->grain >= COARSE_NS))
        print_warning("%s: %" PRIu64 " rows have the time of the one before, and %s%s; rounding "
                      "makes bursts, so export the times to the microsecond. If they are gaps, "
                      "give --columns gap=COLUMN",
                      trace->name, trace->rows_at_once,
                      trace->grain ? "times go in steps of " : "time stands still",
                      trace->grain ? format_number(FORMAT_SECONDS, (double)trace->grain / 1e9).text
                                   : "");
    if (!selection_review(&trace->reader.selection, trace->name, error))
        return false;
    oddities_print(&trace->reader.oddities);
    if (!trace->packets)
        print_warning("%s: holds no packets", trace->name);
    trace->ended = true;
    return true;
}

enum trace_result trace_read(struct trace *trace, struct trace_packet *packet, struct error *error)
{
    if (trace->ended)
        return trace->rewound ? spool_read(trace->spool, packet, error) : TRACE_END;
    enum trace_result result = TRACE_END;
    while ((result = reader_read(&trace->reader, packet, error)) == TRACE_END && trace->path_count)
        if (!open_next(trace, error))
            return TRACE_ERROR;
    if (result == TRACE_END)
        return finish(trace, error) ? TRACE_END : TRACE_ERROR;
    if (result == TRACE_ERROR || !stamp(trace, packet, error))
        return TRACE_ERROR;
    if (trace->spool)
        spool_write(trace->spool, packet);
    if (++trace->packets % 65536 == 0)
        progress_update(&trace->progress, input_fraction_read(&trace->reader.input));
    return TRACE_PACKET;
}

bool trace_rewind(struct trace *trace, struct error *error)
{
    for (struct trace_packet packet; !trace->ended;)
        if (trace_read(trace, &packet, error) == TRACE_ERROR)
            return false;
    trace->rewound = true;
    return spool_rewind(trace->spool, error);
}
