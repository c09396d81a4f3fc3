/* From profiles to a fit. */
#include <math.h>
#include <string.h>

#include "control/traffic/fit/peaks.h"
#include "control/traffic/fit/reacting.h"
#include "control/traffic/trace/trace.h"
#include "dataplane/base/format.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

/* An outline that followed single bursts would be the trace again, not a model of it. */
enum { LEAST_PACKETS_A_WINDOW = 8, FEWEST_WINDOWS = 4 };

/* The file's room for the senders, which are learnt after the peaks. */
enum { SENDERS_BYTES = 512 * MAX_CLASSES };

static uint64_t oldest_recent(const struct profile_scale *counts)
{
    return counts->recent_count > RECENT_TALLIES ? counts->recent_count - RECENT_TALLIES : 0;
}

/* The window that was running at the first snapshot had part of its packets by then. */
static struct recent_tally tally_since(const struct profile_scale *before,
                                       struct recent_tally tally)
{
    for (uint64_t i = before->recent_count; i-- > oldest_recent(before);) {
        const struct recent_tally *old = &before->recent[i % RECENT_TALLIES];
        if (old->key / KINDS < tally.key / KINDS)
            break;
        if (old->key == tally.key)
            return (struct recent_tally){tally.key, tally.packets - old->packets,
                                         tally.bytes - old->bytes};
    }
    return tally;
}

/* Takes the outline from one scale. Returns the time from which that scale's ring is whole. */
static uint64_t take_outline(struct fit *fit, const struct profile *before,
                             const struct profile *after, uint32_t scale)
{
    const struct profile_scale *counts = &after->scales[scale];
    const uint32_t shift = fit->basis.shift + scale;
    const uint64_t oldest = oldest_recent(counts);
    const uint64_t whole_from = counts->recent_count < RECENT_TALLIES
                                    ? 0
                                    : counts->recent[oldest % RECENT_TALLIES].key / KINDS + 1;
    fit->outline_scale = scale;
    fit->outline_count = 0;
    for (uint64_t i = oldest; i < counts->recent_count; i++) {
        struct recent_tally tally = counts->recent[i % RECENT_TALLIES];
        const uint64_t window = tally.key / KINDS;
        if (window < whole_from || window < fit->start >> shift)
            continue;
        tally = tally_since(&before->scales[scale], tally);
        if (tally.packets >= 1)
            fit->outline[fit->outline_count++] =
                (struct part){.window = window,
                              .packets = (uint64_t)fmin(tally.packets, MOST_WINDOW_PACKETS),
                              .length = mean_length(tally.bytes, tally.packets),
                              .kind = tally.key % KINDS};
    }
    return whole_from << shift;
}

static bool outline_is_coarse(const struct fit *fit)
{
    uint64_t windows = 0, packets = 0;
    for (uint32_t i = 0; i < fit->outline_count; i++) {
        windows += i == 0 || fit->outline[i].window != fit->outline[i - 1].window;
        packets += fit->outline[i].packets;
    }
    return windows <= FEWEST_WINDOWS || windows * LEAST_PACKETS_A_WINDOW <= packets;
}

static void choose_outline(struct fit *fit, const struct profile *before,
                           const struct profile *after)
{
    uint64_t whole_from = 0;
    for (uint32_t scale = after->skipped ? after->coarse : 0; scale < SCALES; scale++) {
        whole_from = take_outline(fit, before, after, scale);
        if (whole_from <= fit->start && outline_is_coarse(fit))
            return;
    }
    if (whole_from > fit->start) {
        fit->start = whole_from;
        print_warning("the arrivals span too long for one fit at this port's rate; it covers the "
                      "last %s",
                      format_number(FORMAT_SECONDS, fit_seconds(fit)).text);
    }
}

static void take_sizes(struct fit *fit, const struct profile *before, const struct profile *after)
{
    for (uint32_t i = 0; i < MAX_LANES * SIZE_BUCKETS; i++) {
        const struct tally *old = &before->sizes[i / SIZE_BUCKETS][i % SIZE_BUCKETS];
        const struct tally *new = &after->sizes[i / SIZE_BUCKETS][i % SIZE_BUCKETS];
        fit->sizes[i / SIZE_BUCKETS][i % SIZE_BUCKETS] =
            (struct tally){new->packets - old->packets, new->bytes - old->bytes};
    }
}

struct fit *fit_from_profiles(const struct profile *before, const struct profile *after,
                              const struct port_config *port, struct error *error)
{
    static struct profile nothing;
    if (before && (before->origin != after->origin || before->now > after->now)) {
        error_format(error, "port %s: it was restarted, or its classes changed; measure again",
                     port->name);
        return NULL;
    }
    before = before ? before : &nothing;
    struct fit *fit = fit_create();
    fit->ongoing = before != &nothing;
    fit->basis = after->basis;
    fit->start = before->now;
    fit->end = after->now + 1;
    for (uint32_t i = 0; i < fit->basis.class_count; i++)
        memcpy(fit->names[i], port->classes[i].name, MAX_NAME);
    take_sizes(fit, before, after);
    choose_outline(fit, before, after);
    fit_learn_splits(fit, before, after);
    if (fit->outline_count) {
        char *text AUTO_FREE = fit_text(fit);
        fit_take_peaks(fit, &after->peaks,
                       MAX_FIT_BYTES - min64(strlen(text) + SENDERS_BYTES, MAX_FIT_BYTES));
        return fit;
    }
    error_format(error, "port %s: no packet arrived, so there is nothing to fit", port->name);
    fit_free(fit);
    return NULL;
}

struct fit *fit_from_trace(struct trace *trace, const struct port_config *port, struct error *error)
{
    struct profile *profiles AUTO_FREE = must_allocate(2, sizeof *profiles);
    profile_init(&profiles[0], port_profile_basis(port), 0);
    struct split_table *tables AUTO_FREE = must_allocate(SCALES, sizeof *tables);
    profiles[0].roomy = tables;
    struct capture_senders senders = {0};
    trace_watch(trace, capture_senders_see, &senders);

    struct trace_packet packet;
    enum trace_result result = TRACE_END;
    uint64_t now = 0;
    while ((result = trace_read(trace, &packet, error)) == TRACE_PACKET) {
        now = packet.time;
        const uint32_t length = min32(packet.length, LONGEST_FRAME);
        profile_add(&profiles[0], now, &packet.mark, &length, 1);
    }
    if (result != TRACE_END)
        return NULL;
    profile_snapshot(&profiles[1], &profiles[0], now);
    struct fit *fit = fit_from_profiles(NULL, &profiles[1], port, error);
    if (fit)
        fit_learn_senders(fit, &senders.react.counts, port);
    else
        error_prepend(error, "%s: ", trace_name(trace));
    return fit;
}
