/* Each fuzz_*.c is a libFuzzer target for one of our parsers. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline char *as_string(const uint8_t *data, size_t size)
{
    return memcpy(must_allocate(size + 1, 1), data, size);
}

#define require(condition) ((condition) ? (void)0 : abort())
