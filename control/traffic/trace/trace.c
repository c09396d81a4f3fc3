#include "control/traffic/trace/trace.h"
#include "dataplane/config/derived.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/random.h"
#include "control/traffic/trace/link.h"
#include "control/traffic/trace/text.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"
#include "dataplane/packet/filter.h"

/* Packets that were read in a way worth one warning at the end, and where the first was. */
struct oddity {
    uint64_t count, first;
};

struct trace {
    struct input input;
    const struct port_config *port;
    bool is_capture;
    struct progress progress;
    uint64_t packets;
    int64_t origin, latest;
    struct oddity stepped_back, untimed, foreign;
    uint32_t foreign_link_type;

    struct text_trace text;
    struct random sizes;

    struct capture capture;
    struct offline_classifier classifier;
    uint8_t frame[MAX_CAPTURED + ETHERNET_HEADER_BYTES];
};

static bool refuse_other_formats(struct input *input, struct error *error)
{
    static const struct {
        const char *magic, *what;
    } others[] = {
        {"PK\3\4", "is a zip archive or a spreadsheet; unpack it, or save it as CSV"},
        {"\320\317\21\340", "is a spreadsheet; save it as CSV"},
        {"\3757zXZ", "is packed with xz; unpack it, or pack it with gzip"},
        {"\50\265\57\375", "is packed with zstd; unpack it, or pack it with gzip"},
        {"BZh9", "is packed with bzip2; unpack it, or pack it with gzip"},
    };
    const size_t held = input_fill(input, 8);
    if (!held)
        return input->trouble.text[0]
                   ? fail(error, "%s", input->trouble.text)
                   : fail(error, "%s: is empty; is it the right file?", input->name);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (held >= 8 && memcmp(input->at, others[i].magic, strlen(others[i].magic)) == 0)
            return fail(error, "%s: %s", input->name, others[i].what);
    return true;
}

struct trace *trace_from_input(struct input *input, const struct port_config *port,
                               struct error *error)
{
    struct trace *trace = must_allocate(1, sizeof *trace);
    trace->input = *input;
    trace->port = port;
    trace->progress = progress_start(input->name);
    trace->sizes = random_seeded(1);
    const bool readable = refuse_other_formats(&trace->input, error);
    trace->is_capture = capture_start(&trace->capture, &trace->input);
    if (!trace->is_capture)
        text_trace_start(&trace->text, &trace->input, port);
    if (readable && offline_classifier_init(&trace->classifier, port_matches(port), error))
        return trace;
    trace_close(trace);
    return NULL;
}

struct trace *trace_open(const char *path, const struct port_config *port, struct error *error)
{
    struct input input;
    return input_open(&input, path, error) ? trace_from_input(&input, port, error) : NULL;
}

void trace_close(struct trace *trace)
{
    if (!trace)
        return;
    progress_end(&trace->progress);
    offline_classifier_free(&trace->classifier);
    lines_end(&trace->text.lines);
    input_close(&trace->input);
    free(trace);
}

uint64_t trace_origin(const struct trace *trace)
{
    return trace->origin > 0 ? (uint64_t)trace->origin : 0;
}

static void note(const struct trace *trace, struct oddity *oddity)
{
    if (!oddity->count++)
        oddity->first = trace->is_capture ? trace->packets + 1 : trace->text.lines.number;
}

static void warn_of(const struct trace *trace, struct oddity oddity, const char *what)
{
    if (oddity.count)
        print_warning("%s:%s%" PRIu64 ": %s (%" PRIu64 " packet%s in all)", trace->input.name,
                      trace->is_capture ? " packet " : "", oddity.first, what, oddity.count,
                      oddity.count == 1 ? "" : "s");
}

static void warn_at_end(struct trace *trace)
{
    progress_end(&trace->progress);
    char *foreign AUTO_FREE =
        must_format("link type %u has no headers to classify by, so it goes to the last class",
                    trace->foreign_link_type);
    warn_of(trace, trace->stepped_back,
            "the timestamp steps back, and counts as the one before it");
    warn_of(trace, trace->untimed, "there is no timestamp, so it arrives with the one before it");
    warn_of(trace, trace->foreign, foreign);
    if (trace->capture.cut_short || trace->input.cut_short)
        print_warning("%s: is cut short; its %" PRIu64 " whole packets are used", trace->input.name,
                      trace->packets);
    else if (!trace->packets)
        print_warning("%s: holds no packets", trace->input.name);
}

static uint32_t draw_length(struct trace *trace, const struct size_mix *mix)
{
    double left = random_fraction(&trace->sizes);
    uint32_t i = 0;
    while (i + 1 < mix->count && (left -= mix->sizes[i].share) > 0)
        i++;
    return mix->sizes[i].bytes;
}

static enum trace_result read_text(struct trace *trace, struct trace_packet *packet, int64_t *time,
                                   struct error *error)
{
    struct text_record record;
    const enum trace_result result = text_trace_read(&trace->text, &record, error);
    if (result != TRACE_PACKET)
        return result;
    if (record.length == NO_LENGTH)
        record.length =
            draw_length(trace, &trace->port->classes[mark_class(record.mark)].packet_size);
    *packet = (struct trace_packet){.length = record.length, .mark = record.mark};
    *time = record.time;
    return result;
}

static enum trace_result read_captured(struct trace *trace, struct trace_packet *packet,
                                       int64_t *time, struct error *error)
{
    struct capture_record record;
    const enum trace_result result = capture_read(&trace->capture, &record, error);
    if (result == TRACE_ERROR)
        error_prepend(error, "%s: packet %" PRIu64 ": ", trace->input.name, trace->packets + 1);
    if (result != TRACE_PACKET)
        return result;
    if (!link_to_ethernet(&record, trace->frame)) {
        note(trace, &trace->foreign);
        trace->foreign_link_type =
            trace->foreign.count == 1 ? record.link_type : trace->foreign_link_type;
        record.captured = 0;
    }
    if (!record.timed)
        note(trace, &trace->untimed);
    *time = record.timed ? record.time : trace->latest;
    *packet = (struct trace_packet){
        .length = record.length, .frame = record.bytes, .captured = record.captured};
    packet->mark =
        offline_classify(&trace->classifier, record.bytes, record.captured, record.length);
    return result;
}

enum trace_result trace_read(struct trace *trace, struct trace_packet *packet, struct error *error)
{
    int64_t time = 0;
    const enum trace_result result = trace->is_capture ? read_captured(trace, packet, &time, error)
                                                       : read_text(trace, packet, &time, error);
    if (result != TRACE_PACKET && trace->input.trouble.text[0]) {
        *error = trace->input.trouble;
        return TRACE_ERROR;
    }
    if (result == TRACE_END)
        warn_at_end(trace);
    if (result != TRACE_PACKET)
        return result;

    if (!trace->packets)
        trace->origin = trace->latest = time;
    if (time < trace->latest)
        note(trace, &trace->stepped_back);
    else
        trace->latest = time;
    packet->time = (uint64_t)trace->latest - (uint64_t)trace->origin;
    if (packet->time > INT64_MAX) {
        error_format(error, "%s: spans more than the limit of 292 years; are its times in seconds?",
                     trace->input.name);
        return TRACE_ERROR;
    }
    if (++trace->packets % 65536 == 0)
        progress_update(&trace->progress, input_fraction_read(&trace->input));
    return TRACE_PACKET;
}
