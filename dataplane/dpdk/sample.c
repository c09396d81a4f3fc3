#include "dataplane/dpdk/sample.h"

#include <stdlib.h>
#include <string.h>

enum { PAGE_PACKETS = 20000 };

struct sample *sample_create(const struct port_config *port, uint32_t capacity)
{
    const size_t bytes = sizeof(struct sample) + capacity * sizeof(struct sampled_packet);
    struct sample *sample = malloc(bytes);
    if (!sample)
        return NULL;
    /* Unlike calloc, this touches every page, so that the polling core meets no page fault. */
    explicit_bzero(sample, bytes);
    sample->capacity = capacity;
    for (uint32_t c = 0; c < port->class_count; c++)
        memcpy(sample->class_names[c], port->classes[c].name, MAX_NAME);
    return sample;
}

bool sample_suits(const struct sample *sample, const struct port_config *port)
{
    for (uint32_t c = 0; c < MAX_CLASSES; c++)
        if (strcmp(sample->class_names[c], c < port->class_count ? port->classes[c].name : "") != 0)
            return false;
    return true;
}

void sample_add(struct sample *sample, uint64_t now, const uint32_t lengths[],
                const uint8_t marks[], uint32_t count)
{
    for (uint32_t i = 0; i < count && sample->count < sample->capacity; i++)
        sample->packets[sample->count++] = (struct sampled_packet){now, lengths[i], marks[i]};
}

json_t *sample_page_json(const struct sample *sample, uint32_t count, uint32_t offset)
{
    json_t *page = json_array();
    for (uint32_t i = offset; i < count && i - offset < PAGE_PACKETS; i++) {
        const struct sampled_packet *packet = &sample->packets[i];
        json_array_append_new(page, json_pack("[IIss]", (json_int_t)packet->ns,
                                              (json_int_t)packet->length,
                                              sample->class_names[mark_class(packet->mark)],
                                              colour_names[mark_colour(packet->mark)]));
    }
    return page;
}
