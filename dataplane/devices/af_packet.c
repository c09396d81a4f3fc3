#include "dataplane/devices/af_packet.h"

#include <linux/if_packet.h>
#include <stdlib.h>

#include "dataplane/base/util.h"
#include "dataplane/devices/device_name.h"
#include "dataplane/devices/pool.h"

static uint32_t number(const char *device, const char *key, uint32_t otherwise)
{
    char *text AUTO_FREE = device_argument(device, key);
    return text ? (uint32_t)strtoul(text, NULL, 10) : otherwise;
}

uint32_t af_packet_slot_bytes(const char *device, uint32_t otherwise)
{
    return number(device, "framesz", otherwise);
}

static uint32_t fill_whole_pages(uint32_t slot_bytes)
{
    uint32_t bytes = slot_bytes;
    while (bytes % PAGE_BYTES)
        bytes += slot_bytes;
    return bytes;
}

static void add_unless_given(char **device, const char *key, uint32_t value)
{
    char *given AUTO_FREE = device_argument(*device, key);
    if (given)
        return;
    char *shorter AUTO_FREE = *device;
    *device = must_format("%s,%s=%u", shorter, key, value);
}

char *af_packet_complete(const char *device, struct af_packet_rings rings, struct error *error)
{
    const uint32_t slot = rings.slot_bytes;
    if (slot <= AF_PACKET_SLOT_HEADER || slot > POOL_MAX_FRAME || slot % TPACKET_ALIGNMENT) {
        error_format(error, "framesz must be a multiple of %d from 80 to %d; or leave it out",
                     TPACKET_ALIGNMENT, POOL_MAX_FRAME);
        return NULL;
    }
    /* The driver takes the slots to follow one another, which they do only in a full block. */
    const uint32_t least_block = fill_whole_pages(slot);
    const uint32_t block = number(device, "blocksz", least_block);
    if (block == 0 || block % least_block) {
        error_format(error,
                     "with a framesz of %u, blocksz must be a multiple of %u; or leave it out",
                     slot, least_block);
        return NULL;
    }
    char *complete = must_format("%s", device);
    add_unless_given(&complete, "framesz", slot);
    add_unless_given(&complete, "blocksz", block);
    add_unless_given(&complete, "framecnt", RTE_ALIGN_MUL_CEIL(rings.slots, block / slot));
    add_unless_given(&complete, "qpairs", rings.queues);
    return complete;
}
