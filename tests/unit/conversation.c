#include "tests/unit/conversation.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/trace/pcap_writer.h"

#include "tests/unit/support.h"

enum { IP = 14, TRANSPORT = 34, SEGMENT = DATA_BYTES - HEADER_BYTES, SYN = 0x02, ACK = 0x10 };

/* Sequence numbers start here, so that they soon wrap. */
#define FIRST_NUMBER (UINT32_MAX - 1000 * SEGMENT)

struct script {
    struct passing *passings;
    size_t count, room;
    const struct conversation *talk;
    uint32_t flow;
};

struct numbers {
    uint32_t sequence, acknowledged, stamp, echo;
    uint8_t flags;
};

static void put(uint8_t *at, uint32_t value, uint32_t bytes)
{
    for (uint32_t i = 0; i < bytes; i++)
        at[i] = (uint8_t)(value >> 8 * (bytes - 1 - i));
}

static void pass(struct script *script, double ms, enum react_point point, uint32_t length,
                 struct numbers numbers)
{
    const struct conversation *talk = script->talk;
    const size_t back = point == REACT_ANSWER;
    if (back && talk->unanswered)
        return;
    if (script->count == script->room)
        script->passings = must_resize(script->passings, (script->room = 2 * script->room + 1024) *
                                                             sizeof *script->passings);
    struct passing *passing = &script->passings[script->count++];
    *passing = (struct passing){(uint64_t)llround(ms * 1e6), point, length, talk->mark, {0}};
    uint8_t *ip = passing->frame + IP, *transport = passing->frame + TRANSPORT;
    put(ip - 2, 0x08004500 | (talk->ecn && !back ? 2 : 0), 4);
    put(ip + 2, length - IP, 2);
    ip[9] = talk->dialect < SPEAKS_QUIC ? 6 : 17;
    put(ip + 12 + 4 * back, 0xc6120001, 4);
    put(ip + 16 - 4 * back, 0xc6130000 + script->flow, 4);
    put(transport + 2 * back, talk->dialect == SPEAKS_UDP ? 5001 : 443, 2);
    put(transport + 2 - 2 * back, 40000, 2);
    put(transport + 4, numbers.sequence, 4);
    put(transport + 8, talk->dialect == SPEAKS_QUIC ? 0x40u << 24 : numbers.acknowledged, 4);
    put(transport + 12, 0x8000 | numbers.flags, 2);
    if (talk->dialect == SPEAKS_TCP_UNSTAMPED)
        return;
    put(transport + 20, 0x0101080a, 4);
    put(transport + 24, numbers.stamp, 4);
    put(transport + 28, numbers.echo, 4);
}

static void send_data(struct script *script, double ms, uint32_t length, struct numbers numbers)
{
    pass(script, ms, REACT_ARRIVAL, length, numbers);
    pass(script, ms + script->talk->wait_ms, REACT_DEPARTURE, length, numbers);
}

static void write_flow(struct script *script, double start_ms)
{
    const struct conversation *talk = script->talk;
    const double gap_ms = 1e3 * talk->flows / talk->rate_pps;
    const double out_ms = talk->wait_ms + talk->far_ms;
    if (talk->dialect == SPEAKS_TCP_UNSTAMPED) {
        send_data(script, start_ms, ANSWER_BYTES, (struct numbers){FIRST_NUMBER - 1, .flags = SYN});
        pass(script, start_ms + out_ms, REACT_ANSWER, ANSWER_BYTES,
             (struct numbers){6, FIRST_NUMBER, .flags = SYN | ACK});
        start_ms += out_ms + talk->near_ms;
    }
    const double window = ceil((out_ms + talk->near_ms) / gap_ms - 1e-9);
    for (uint32_t i = 0; start_ms + i * gap_ms < talk->until_s * 1e3; i++) {
        const double ms = start_ms + i * gap_ms;
        const uint32_t segment = talk->dialect == SPEAKS_TCP_FLOOD ? 0
                                 : talk->repeats && i % 50 == 49   ? i - 5
                                                                   : i;
        const uint32_t sequence = FIRST_NUMBER + segment * SEGMENT;
        send_data(script, ms, DATA_BYTES,
                  (struct numbers){sequence, 7, 1, (uint32_t)(1e6 + i - window), ACK});
        pass(script, ms + out_ms, REACT_ANSWER, ANSWER_BYTES,
             (struct numbers){7, FIRST_NUMBER + (i + 1) * SEGMENT, 1000000 + i, 1, ACK});
    }
}

static int by_time(const void *one, const void *other)
{
    const struct passing *a = one, *b = other;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time)
                              : (int)a->point - (int)b->point;
}

struct passing *converse(const struct conversation conversations[], uint32_t kinds, size_t *count)
{
    struct script script = {0};
    for (script.talk = conversations; script.talk < conversations + kinds; script.talk++)
        for (uint32_t i = 0; i < script.talk->flows; i++, script.flow++)
            write_flow(&script, 1e3 * (script.talk->from_s + i / script.talk->rate_pps));
    assert_non_null(script.passings);
    if (script.passings)
        qsort(script.passings, script.count, sizeof *script.passings, by_time);
    *count = script.count;
    return script.passings;
}

const char *conversation_capture(const struct conversation conversations[], uint32_t kinds)
{
    size_t count = 0, size = 0;
    struct passing *passings AUTO_FREE = converse(conversations, kinds, &count);
    char *bytes AUTO_FREE = NULL;
    FILE *out = open_memstream(&bytes, &size);
    pcap_write_header(out);
    for (const struct passing *at = passings; at < passings + count; at++)
        if (at->point != REACT_DEPARTURE)
            pcap_write_frame(out, 1700000000 * NS_PER_SECOND + at->time, at->frame, HEADER_BYTES,
                             at->length);
    fclose(out);
    return scratch_file(bytes, size);
}
