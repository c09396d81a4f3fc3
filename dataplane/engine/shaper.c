#include "dataplane/engine/shaper.h"

#include "dataplane/base/util.h"

struct wire_time shaper_compute(const struct shaper *shaper, uint32_t length)
{
    const uint64_t bytes = (uint64_t)max32(length, shaper->min_length) + shaper->overhead;
    const unsigned __int128 time = (unsigned __int128)bytes * shaper->per_byte + shaper->per_packet;
    const uint64_t ns = (uint64_t)(time / shaper->divisor);
    return (struct wire_time){ns, (uint64_t)time - ns * shaper->divisor};
}

void shaper_init(struct shaper *shaper, const struct engine_rules *rules)
{
    const uint64_t per_unit = 1000 * NS_PER_SECOND;
    shaper->divisor = rules->rate.unit == RATE_NONE ? 1 : rules->rate.milli;
    shaper->per_byte = rules->rate.unit == RATE_BITS ? 8 * per_unit : 0;
    shaper->per_packet = rules->rate.unit == RATE_PACKETS ? per_unit : 0;
    shaper->min_length = rules->min_length;
    shaper->overhead = rules->overhead;
    for (uint32_t length = 0; length < TABULATED_LENGTHS; length++)
        shaper->by_length[length] = shaper_compute(shaper, length);
}
