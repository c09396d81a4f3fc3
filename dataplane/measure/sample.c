#include "dataplane/measure/sample.h"

#include <stdlib.h>
#include <string.h>

struct sample *sample_create(uint32_t capacity, bool with_ids)
{
    const size_t each = sizeof(struct sampled_packet) + with_ids * sizeof(struct packet_id);
    const size_t bytes = sizeof(struct sample) + capacity * each;
    struct sample *sample = malloc(bytes);
    if (!sample)
        return NULL;
    /* Unlike calloc, this touches every page, so that the polling core meets no page fault. */
    explicit_bzero(sample, bytes);
    sample->capacity = capacity;
    sample->ids = with_ids ? (struct packet_id *)(sample->packets + capacity) : NULL;
    return sample;
}

void sample_add(struct sample *sample, uint64_t now, const uint32_t lengths[],
                const uint8_t marks[], const struct packet_id ids[], uint32_t count)
{
    for (uint32_t i = 0; i < count && sample->count < sample->capacity; i++) {
        if (sample->ids)
            sample->ids[sample->count] = ids[i];
        sample->packets[sample->count++] = (struct sampled_packet){now, lengths[i], marks[i]};
    }
}
