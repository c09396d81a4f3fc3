#include "control/traffic/trace/reader.h"

#include "control/traffic/trace/foreign.h"
#include "dataplane/config/derived.h"

bool reader_init(struct reader *reader, const struct trace_options *options,
                 const struct port_config *port, struct error *error)
{
    reader->port = port;
    reader->sizes = random_seeded(1);
    return selection_init(&reader->selection, options, error) &&
           offline_classifier_init(&reader->classifier, port_matches(port), error);
}

void reader_free(struct reader *reader)
{
    selection_free(&reader->selection);
    offline_classifier_free(&reader->classifier);
    lines_end(&reader->text.lines);
    input_close(&reader->input);
}

bool reader_start(struct reader *reader, const struct input *input, struct error *error)
{
    lines_end(&reader->text.lines);
    input_close(&reader->input);
    reader->input = *input;
    if (!input_fill(&reader->input, 1))
        return reader->input.trouble.text[0]
                   ? fail(error, "%s", reader->input.trouble.text)
                   : fail(error, "%s: is empty; is it the right file?", input->name);
    reader->is_capture = capture_start(&reader->capture, &reader->input);
    reader->oddities.file = input->name;
    reader->oddities.counts_packets = reader->is_capture;
    reader->oddities.position = 0;
    if (reader->is_capture)
        return true;
    text_trace_start(&reader->text, &reader->input, reader->port);
    return !is_foreign_file(&reader->input, error);
}

static uint32_t draw_length(struct reader *reader, const struct size_mix *mix)
{
    double left = random_fraction(&reader->sizes);
    uint32_t i = 0;
    while (i + 1 < mix->count && (left -= mix->sizes[i].share) > 0)
        i++;
    return mix->sizes[i].bytes;
}

static enum trace_result read_text(struct reader *reader, struct trace_packet *packet,
                                   struct error *error)
{
    struct text_record record;
    const enum trace_result result = text_trace_read(&reader->text, &record, error);
    if (result != TRACE_PACKET)
        return result;
    if (record.length == NO_LENGTH)
        record.length =
            draw_length(reader, &reader->port->classes[mark_class(record.mark)].packet_size);
    *packet = (struct trace_packet){.length = record.length, .mark = record.mark};
    reader->time = record.time;
    reader->oddities.position = reader->text.lines.number;
    return result;
}

static enum trace_result read_captured(struct reader *reader, struct trace_packet *packet,
                                       struct error *error)
{
    for (bool taken = false; !taken;) {
        struct capture_record record;
        reader->oddities.position++;
        const enum trace_result result = capture_read(&reader->capture, &record, error);
        if (result == TRACE_ERROR)
            prepend_position(&reader->oddities, error);
        if (result != TRACE_PACKET)
            return result;
        if (!link_to_ethernet(&record, reader->frame)) {
            oddity_note(&reader->oddities,
                        "link type %u has no headers to classify by, so it goes to the last class",
                        record.link_type);
            record.captured = 0;
        }
        if (record.timed)
            reader->time = record.time;
        else
            oddity_note(&reader->oddities,
                        "there is no timestamp, so it arrives with the one before it");
        taken = selection_takes(&reader->selection, &record, &reader->oddities);
        *packet = (struct trace_packet){.time = (uint64_t)reader->time,
                                        .length = record.length,
                                        .frame = record.bytes,
                                        .captured = record.captured};
        packet->mark = offline_identify(&reader->classifier, record.bytes, record.captured,
                                        record.length, &packet->id);
        if (reader->watcher)
            reader->watcher(reader->watcher_context, packet, taken);
    }
    return TRACE_PACKET;
}

enum trace_result reader_read(struct reader *reader, struct trace_packet *packet,
                              struct error *error)
{
    const enum trace_result result = reader->is_capture ? read_captured(reader, packet, error)
                                                        : read_text(reader, packet, error);
    if (result != TRACE_PACKET && reader->input.trouble.text[0]) {
        *error = reader->input.trouble;
        return TRACE_ERROR;
    }
    if (result == TRACE_END && (reader->capture.cut_short || reader->input.cut_short))
        print_warning("%s: is cut short; its whole packets are used", reader->input.name);
    return result;
}
