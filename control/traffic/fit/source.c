#include "control/traffic/fit/source.h"

#include <math.h>

#define LONGEST_RUN_S 4e9

void fit_source_seek(struct fit_source *source, uint32_t draw, size_t packets, uint64_t start)
{
    const struct draws *draws = fit_draws(source->fit);
    source->draw = draw;
    source->first = source->next = draws->packets + draws->ends[draw] - packets;
    source->start = start;
}

static uint64_t time_in_draw(const struct fit_source *source, const struct drawn_packet *packet)
{
    return (uint64_t)(int64_t)((double)(int64_t)(packet->time - source->first->time) *
                               source->stretch);
}

static void start_next_draw(struct fit_source *source)
{
    const struct draws *draws = source->fit->draws;
    const double period = (double)(source->next - source->first) / fit_packet_rate(source->fit) *
                          1e9 * source->stretch;
    const uint32_t draw = (source->draw + 1) % draws->count;
    fit_source_seek(source, draw, draw_packets(draws, draw),
                    source->start +
                        (uint64_t)fmax(period, (double)time_in_draw(source, source->next - 1)));
}

static uint32_t fill(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t count)
{
    (void)until;
    struct fit_source *from = (struct fit_source *)source;
    const struct draws *draws = from->fit->draws;
    for (uint32_t i = 0; i < count; i++) {
        if (from->next == draws->packets + draws->ends[from->draw])
            start_next_draw(from);
        const struct drawn_packet *packet = from->next++;
        arrivals[i] = (struct arrival){
            .time = from->start + time_in_draw(from, packet),
            .length = packet->length,
            .mark = lane_of(from->classes[mark_class(packet->mark)], mark_colour(packet->mark))};
    }
    return count;
}

bool fit_source_init(struct fit_source *source, const struct fit *fit,
                     const struct port_config *port, double scale, struct error *error)
{
    if (!(fit_seconds(fit) / scale * (fit->ongoing ? 2 * MOST_DRAWS : 1) < LONGEST_RUN_S))
        return fail(error,
                    "port %s: at a scale of %g the fit would run for a century; raise the scale",
                    port->name, scale);
    *source = (struct fit_source){.source.fill = fill, .fit = fit, .stretch = 1 / scale};
    if (!fit_match_classes(fit, port, source->classes, error))
        return false;
    fit_source_seek(source, 0, draw_packets(fit_draws(fit), 0), 0);
    return true;
}
