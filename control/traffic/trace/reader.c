#include "control/traffic/trace/reader.h"

#include "control/traffic/trace/foreign.h"
#include "dataplane/config/derived.h"

bool reader_init(struct reader *reader, const struct trace_options *options,
                 const struct port_config *port, struct error *error)
{
    reader->port = port;
    reader->text = (struct text_trace){port, &reader->selection.options, &reader->classifier,
                                       &reader->oddities, .sizes = random_seeded(1)};
    return selection_init(&reader->selection, options, error) &&
           offline_classifier_init(&reader->classifier, port_matches(port), error);
}

void reader_free(struct reader *reader)
{
    selection_free(&reader->selection);
    offline_classifier_free(&reader->classifier);
    text_trace_free(&reader->text);
    input_close(&reader->input);
}

bool reader_start(struct reader *reader, const struct input *input, struct error *error)
{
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
    text_trace_start(&reader->text, &reader->input);
    return !is_foreign_file(&reader->input, error);
}

static enum trace_result read_text(struct reader *reader, struct trace_packet *packet,
                                   struct error *error)
{
    enum trace_result result = TRACE_END;
    while ((result = text_trace_read(&reader->text, packet, error)) == TRACE_PACKET &&
           !selection_takes(&reader->selection,
                            &(struct capture_record){.direction = reader->text.direction},
                            &reader->oddities))
        continue;
    reader->time = reader->text.time;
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
                        "link type %u has no headers to classify by, so it matches no class",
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

/* Splits a superframe, and notes what else is amiss with a packet's length. */
static void fit_to_wire(struct reader *reader, struct trace_packet *packet)
{
    enum { USUAL_MTU = 1500, MOST_LINK_BYTES = 14 + 32 };
    const uint32_t mtu = reader->port->mtu ? reader->port->mtu : USUAL_MTU;
    const struct headers headers =
        packet->frame ? headers_parse(packet->frame, packet->captured) : (struct headers){0};
    const uint32_t inner = ip_length(packet, &headers);
    if (headers.ip && headers.protocol == PROTOCOL_TCP)
        reader->tcp_bytes[mark_class(packet->mark)] += packet->length;
    /* A row does not tell of the tags and labels that make a frame longer, so it gets leeway. */
    const bool is_long = reader->is_capture && inner ? inner > mtu && packet->length > mtu
                                                     : packet->length > mtu + MOST_LINK_BYTES;
    if (is_long && superframe_start(&reader->superframe, packet, &headers, mtu)) {
        oddity_note(&reader->oddities,
                    "a TCP frame of %u bytes is split into those that an mtu of %u allows, as "
                    "after TSO or GRO; if the link carries jumbo frames, set the port's mtu to "
                    "keep them whole",
                    packet->length, mtu);
        superframe_next(&reader->superframe, packet);
    } else if (is_long) {
        oddity_note(&reader->oddities,
                    "%u bytes are more than an mtu of %u allows, but only what is known to be TCP "
                    "is split; set the port's mtu or, if the host merged packets, capture with "
                    "its offloads off",
                    packet->length, mtu);
    } else if (inner > packet->length) {
        oddity_note(&reader->oddities,
                    "its IP header tells of %u bytes, but it counts as the %u "
                    "that the capture gives as its whole length",
                    inner, packet->length);
    }
    const bool is_ip = headers.link.type == TYPE_IPV4 || headers.link.type == TYPE_IPV6;
    if (is_ip && !headers.transport && !headers.is_fragment && packet->captured < packet->length &&
        (reader->classifier.classifier.needs_ids || reader->port->endpoints))
        oddity_note(&reader->oddities, "the capture cut off addresses or ports that the config "
                                       "goes by; capture at least 128 bytes of each packet");
}

enum trace_result reader_read(struct reader *reader, struct trace_packet *packet,
                              struct error *error)
{
    enum trace_result result = TRACE_PACKET;
    if (!superframe_next(&reader->superframe, packet)) {
        result = reader->is_capture ? read_captured(reader, packet, error)
                                    : read_text(reader, packet, error);
        if (result == TRACE_PACKET)
            fit_to_wire(reader, packet);
    }
    if (result == TRACE_PACKET && !reader->is_capture) {
        packet->frame = NULL;
        packet->captured = 0;
    } else if (result == TRACE_PACKET && packet->frame == reader->superframe.piece) {
        /* A filter may go by the length. */
        packet->mark =
            offline_classify(&reader->classifier, packet->frame, packet->captured, packet->length);
    }
    if (result != TRACE_PACKET && reader->input.trouble.text[0]) {
        *error = reader->input.trouble;
        return TRACE_ERROR;
    }
    if (result == TRACE_END && (reader->capture.cut_short || reader->input.cut_short))
        print_warning("%s: is cut short; its whole packets are used", reader->input.name);
    return result;
}
