#include "dataplane/config/derived.h"
#include "dataplane/packet/classifier.h"
#include "tests/fuzz/sample_port.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct classifier classifier;
    if (!classifier.table.default_class)
        classifier_init(&classifier, port_matches(sample_port()));
    /* A whole burst, so that the vector path runs too. */
    const uint8_t *frames[ENGINE_BURST];
    uint32_t readable[ENGINE_BURST];
    uint8_t marks[ENGINE_BURST];
    for (uint32_t i = 0; i < ENGINE_BURST; i++) {
        frames[i] = data + min32(i, (uint32_t)size);
        readable[i] = (uint32_t)(data + size - frames[i]);
    }
    classify_burst(&classifier, frames, readable, NULL, ENGINE_BURST, marks);
    for (uint32_t i = 0; i < ENGINE_BURST; i++) {
        const struct frame_fields fields = frame_parse(frames[i], data + size, UINT32_MAX);
        require(marks[i] == frame_lane(&classifier.table, &fields, 0));
    }
    return 0;
}
