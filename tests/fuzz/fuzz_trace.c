/* Text traces, pcap and pcapng. */
#include "control/run/replay.h"
#include "control/traffic/trace/link.h"
#include "control/traffic/trace/text.h"
#include "tests/fuzz/sample_port.h"

static void parse(struct input input)
{
    static struct capture capture;
    static uint8_t frame[MAX_CAPTURED + ETHERNET_HEADER_BYTES];
    struct error error;
    if (capture_start(&capture, &input)) {
        struct capture_record record;
        while (capture_read(&capture, &record, &error) == TRACE_PACKET) {
            require(record.bytes + record.captured <= input.end);
            link_to_ethernet(&record, frame);
            require(record.captured <= record.length);
        }
        return;
    }
    struct text_trace text;
    struct text_record record;
    text_trace_start(&text, &input, sample_port());
    while (text_trace_read(&text, &record, &error) == TRACE_PACKET)
        require(mark_class(record.mark) < sample_port()->class_count);
    lines_end(&text.lines);
}

static void replay(struct input input)
{
    struct error error = {""};
    struct engine_stats stats;
    struct trace *trace =
        trace_from_input(&input, &(struct trace_options){0}, sample_port(), &error);
    const bool replayed = trace && replay_trace(sample_port(), trace, NULL, &stats, &error);
    trace_close(trace);
    require(replayed || strncmp(error.text, "fuzz:", 5) == 0);
    for (uint32_t lane = 0; replayed && lane < MAX_LANES; lane++) {
        const struct account *account = &stats.classes[mark_class(lane)].colours[mark_colour(lane)];
        require(account->offered == account->sent + account_drops(account));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input;
    input_from_memory(&input, "fuzz", data, size);
    parse(input);
    /* Setting up a whole replay costs far more than parsing, so only some inputs get one. */
    if (size % 32 == 0)
        replay(input);
    return 0;
}
