#include "control/traffic/fit/reacting.h"

static bool is_replaced(struct rest_source *rest, const struct arrival *arrival)
{
    return arrival->length >= LONG_FRAME &&
           random_fraction(&rest->random) < rest->replaced[mark_class(arrival->mark)];
}

static uint32_t fill(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t count)
{
    (void)until;
    struct rest_source *rest = (struct rest_source *)source;
    const struct draws *draws = rest->whole.fit->draws;
    for (uint32_t i = 0; i < count; i++) {
        /* The draws may lack what the fit has very little of. */
        size_t left = draws->ends[draws->count - 1];
        do
            source_next(&rest->whole.source, &arrivals[i]);
        while (--left && is_replaced(rest, &arrivals[i]));
    }
    return count;
}

bool rest_source_init(struct rest_source *rest, const struct fit *fit,
                      const struct fit_senders *senders, double scale, struct error *error)
{
    *rest = (struct rest_source){
        .source.fill = fill, .replaced = senders->replaced, .random = random_seeded(1)};
    return fit_source_init(&rest->whole, fit, &senders->port, scale, error);
}
