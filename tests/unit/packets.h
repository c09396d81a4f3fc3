/* Frames for the tests of the parser and of all that rests on it. */
#pragma once

#include <stdint.h>

enum { LONGEST_TEST_FRAME = 512 };

struct test_frame {
    uint32_t length;
    uint8_t bytes[LONGEST_TEST_FRAME];
};

/* Two MAC addresses, then these bytes in hexadecimal; blanks are ignored. */
struct test_frame frame_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Any stack of the headers that the parser knows, from a few values each; some cut or damaged. */
struct test_frame random_stack(uint64_t *seed);

/* A block of just that length, so that the sanitizer sees any access past it. The caller frees it.
 */
uint8_t *exact_copy(const struct test_frame *frame);

/* From 192.0.2.1 to 198.19.0.1, and from 2001:db8::1 to 2001:db8:7::2. Each has 8 bytes to follow.
 */
#define IPV4(tos, fragment, protocol) \
    "45" tos "001c 0000" fragment "40" protocol "0000 c0000201 c6130001"
#define IPV6(class, next)       \
    "6" class "00000 0008" next \
              "40 20010db8000000000000000000000001 20010db8000700000000000000000002"
#define PORTS_5060 "9c40 13c4 00000000"
