#include "dataplane/engine/shaper.h"

struct wire_time shaper_compute(const struct shaper *shaper, uint32_t length)
{
    const uint64_t bytes = wire_bytes(shaper, length);
    const unsigned __int128 time = (unsigned __int128)bytes * shaper->per_byte + shaper->per_packet;
    if (shaper->divisor == 1)
        return (struct wire_time){(uint64_t)time, 0};
    const uint64_t ns = (uint64_t)(time / shaper->divisor);
    return (struct wire_time){ns, (uint64_t)time - ns * shaper->divisor};
}

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b) {
        const uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

void shaper_init(struct shaper *shaper, const struct engine_rules *rules)
{
    const struct rate rate = rules->rate;
    const uint64_t per_unit = (rate.unit == RATE_BITS ? 8000 : 1000) * NS_PER_SECOND;
    const uint64_t common = common_divisor(per_unit, rate.milli);
    shaper->divisor = rate.milli >= common ? rate.milli / common : 1;
    shaper->per_byte = rate.unit == RATE_BITS ? per_unit / common : 0;
    shaper->per_packet = rate.unit == RATE_PACKETS ? per_unit / common : 0;
    shaper->min_length = rules->min_length;
    shaper->overhead = rules->overhead;
    for (uint32_t length = 0; length < TABULATED_LENGTHS; length++)
        shaper->by_length[length] = shaper_compute(shaper, length);
}
