#include "tests/unit/packets.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/support.h"

static void append(struct test_frame *frame, const char *hex)
{
    for (uint32_t digits = 0; *hex; hex++) {
        if (*hex == ' ')
            continue;
        const uint8_t value = (uint8_t)(*hex <= '9' ? *hex - '0' : *hex - 'a' + 10);
        if (digits++ % 2 == 0)
            frame->bytes[frame->length++] = (uint8_t)(value << 4);
        else
            frame->bytes[frame->length - 1] |= value;
    }
}

struct test_frame frame_of(const char *format, ...)
{
    char hex[2 * LONGEST_TEST_FRAME - 24];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(hex, sizeof hex, format, arguments);
    va_end(arguments);
    struct test_frame frame = {0};
    append(&frame, "020000000002 020000000001");
    append(&frame, hex);
    return frame;
}

#define APPEND_ONE_OF(...)                                            \
    do {                                                              \
        static const char *const choices[] = {__VA_ARGS__};           \
        append(&frame, choices[draw_below(seed, COUNT_OF(choices))]); \
    } while (0)

/* Mostly none or one, and now and then more than the XDP program reads. */
static uint32_t depth(uint64_t *seed)
{
    return draw_below(seed, draw_below(seed, 4) ? 2 : 7);
}

struct test_frame random_stack(uint64_t *seed)
{
    struct test_frame frame = frame_of(" ");
    const bool is_ipv6 = draw_below(seed, 2);
    for (uint32_t tags = depth(seed); tags; tags--)
        APPEND_ONE_OF("8100 0064", "88a8 1007", "9100 a001");
    const uint32_t wrapping = draw_below(seed, 8);
    if (wrapping == 0) {
        APPEND_ONE_OF("0806", "8863", "0026 424203", "8864 1100 0009 0000 c021");
    } else if (wrapping == 1) {
        append(&frame, is_ipv6 ? "8864 1100 0009 0000 0057" : "8864 1100 0009 0000 0021");
    } else if (wrapping == 2) {
        append(&frame, "8847");
        for (uint32_t labels = depth(seed); labels; labels--)
            APPEND_ONE_OF("0012c040", "0012c240");
        append(&frame, "0012d140");
    } else {
        append(&frame, is_ipv6 ? "86dd" : "0800");
    }

    uint32_t protocol_at = frame.length + (is_ipv6 ? 6 : 9);
    if (is_ipv6)
        APPEND_ONE_OF(IPV6("00", "00"), IPV6("b9", "00"), IPV6("22", "00"));
    else
        APPEND_ONE_OF(IPV4("00", "4000", "00"), IPV4("b9", "2000", "00"), IPV4("22", "0000", "00"),
                      IPV4("20", "0010", "00"));
    frame.bytes[frame.length - 1] = (uint8_t)draw_below(seed, 8);
    for (uint32_t extensions = is_ipv6 ? depth(seed) : 0; extensions; extensions--) {
        frame.bytes[protocol_at] = (const uint8_t[]){0, 43, 44, 51, 60}[draw_below(seed, 5)];
        protocol_at = frame.length;
        APPEND_ONE_OF("0000 0000 00000000", "0000 0001 00000000");
    }
    frame.bytes[protocol_at] = (const uint8_t[]){6, 17, 17, 58, 89, 132}[draw_below(seed, 6)];
    APPEND_ONE_OF(PORTS_5060, "13c4 0009 00000000", "00b3 0ec8 00000000", "8700 0000 00000000",
                  "0001 4000 00000000");

    if (draw_below(seed, 8) == 0)
        frame.bytes[draw_below(seed, frame.length)] = (uint8_t)draw(seed);
    if (draw_below(seed, 8) == 0)
        frame.length = draw_below(seed, frame.length);
    return frame;
}

uint8_t *exact_copy(const struct test_frame *frame)
{
    return memcpy(must_allocate(frame->length, 1), frame->bytes, frame->length);
}
