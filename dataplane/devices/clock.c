#include "dataplane/devices/clock.h"

#include <unistd.h>

#include "dataplane/base/util.h"

enum { ATTEMPTS = 64, CALIBRATION_US = 20000 };

struct reading {
    uint64_t cycles, ns;
};

/* Both clocks at one instant: the attempt that was interrupted least. */
static struct reading read_both(void)
{
    struct reading best = {0};
    uint64_t narrowest = UINT64_MAX;
    for (uint32_t i = 0; i < ATTEMPTS; i++) {
        const uint64_t before = rte_rdtsc_precise();
        const uint64_t ns = monotonic_ns();
        const uint64_t width = rte_rdtsc_precise() - before;
        if (width < narrowest) {
            narrowest = width;
            best = (struct reading){before + width / 2, ns};
        }
    }
    return best;
}

void tsc_clock_start(struct tsc_clock *clock)
{
    const struct reading first = read_both();
    usleep(CALIBRATION_US);
    const struct reading last = read_both();
    clock->origin = first.cycles;
    clock->scale =
        (uint64_t)(((unsigned __int128)(last.ns - first.ns) << 32) / (last.cycles - first.cycles));
}
