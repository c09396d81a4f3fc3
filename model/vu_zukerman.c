/*
 * H. L. Vu and M. Zukerman, "Blocking Probability for Priority Classes in Optical Burst Switching
 * Networks". The first g classes never notice the rest, so Erlang B gives what they lose.
 */
#include <math.h>

#include "model/queue.h"

struct erlang {
    uint32_t count, channels;
    const double *load;
    long double offered[WEIR_MAX_CLASSES], blocking[WEIR_MAX_CLASSES]; /* of the first g classes */
};

static bool start(struct erlang *erlang, const double load[], uint32_t count)
{
    *erlang = (struct erlang){.count = count, .load = load};
    if (!count || count > WEIR_MAX_CLASSES)
        return false;
    for (uint32_t c = 0; c < count; c++) {
        if (!isfinite(load[c]) || load[c] < 0)
            return false;
        erlang->offered[c] = load[c] + (c ? erlang->offered[c - 1] : 0);
        erlang->blocking[c] = 1;
    }
    return true;
}

static void add_channel(struct erlang *erlang)
{
    erlang->channels++;
    for (uint32_t c = 0; c < erlang->count; c++) {
        const long double lost = erlang->offered[c] * erlang->blocking[c];
        erlang->blocking[c] = lost > 1e-400L ? lost / (erlang->channels + lost) : 0;
    }
}

static double class_blocking(const struct erlang *erlang, uint32_t c)
{
    const long double offered = erlang->offered[c], blocking = erlang->blocking[c];
    /* A vanishing load sees the slope of the lost load, where a difference would be noise. */
    if (erlang->load[c] <= 1e-12 * offered)
        return (double)(blocking * (1 + erlang->channels - offered * (1 - blocking)));
    const long double above = c ? erlang->offered[c - 1] * erlang->blocking[c - 1] : 0;
    return (double)((offered * blocking - above) / erlang->load[c]);
}

enum weir_status weir_vu_zukerman(const double load[], uint32_t count, uint32_t channels,
                                  double blocking[])
{
    struct erlang erlang;
    if (!start(&erlang, load, count))
        return WEIR_INVALID;
    if (channels > WEIR_MAX_CHANNELS)
        return WEIR_TOO_LARGE;
    while (erlang.channels < channels)
        add_channel(&erlang);
    for (uint32_t c = 0; c < count; c++)
        blocking[c] = fmin(1, fmax(0, class_blocking(&erlang, c)));
    return WEIR_OK;
}

enum weir_status weir_vu_zukerman_channels(const double load[], const double max_blocking[],
                                           uint32_t count, uint32_t *channels)
{
    struct erlang erlang;
    if (!start(&erlang, load, count))
        return WEIR_INVALID;
    while (erlang.channels < WEIR_MAX_CHANNELS) {
        add_channel(&erlang);
        uint32_t c = count;
        while (c > 0 && class_blocking(&erlang, c - 1) <= max_blocking[c - 1])
            c--;
        if (c == 0) {
            *channels = erlang.channels;
            return WEIR_OK;
        }
    }
    return WEIR_TOO_LARGE;
}

/* Equation 1: a class books ahead of the whole offset and longest burst of each class below it. */
void weir_vu_zukerman_offsets(const double max_burst[], uint32_t count, uint32_t hops,
                              double hop_delay, double offset[])
{
    double below = 0;
    for (uint32_t c = count; c-- > 0;) {
        offset[c] = below + hops * hop_delay;
        below = offset[c] + max_burst[c];
    }
}
