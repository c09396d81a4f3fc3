/* Draws arrivals from a fit: splits the outline's windows in two, again and again. */
#include <stdlib.h>

#include "control/traffic/fit/peaks.h"
#include "control/traffic/fit/split.h"
#include "dataplane/base/util.h"

enum {
    WANTED_PACKETS = 1 << 19, /* a short period is drawn several times over */
    MOST_PACKETS = 3 << 20,   /* of a long one, only some stretches are drawn */
    STRETCHES = 256,
    MOST_STRETCH_PARTS = 1 << 19,
    SEED = 1,
};

struct drawing {
    const struct fit *fit;
    struct random random;
    struct dealer dealer;
    struct parts windows, halves;
    struct parts whole, done; /* all classes before and after a split, while one is in `windows` */
    struct parts peaks[SCALES];
    const struct part *next_peak, *peaks_end; /* at the scale of `halves` */
    struct split_table splits;
    uint64_t kinds;      /* the set of those with traffic */
    uint64_t start, end; /* of the period; its first and last windows are partly outside it */
};

/* Past the last part, an empty window. */
static struct window window_at(const struct drawing *drawing, const struct part *parts)
{
    const struct part *end = drawing->windows.items + drawing->windows.count;
    struct window window = {.parts = parts, .index = parts < end ? parts->window : 0};
    struct election election = {0};
    for (; parts < end && parts->window == window.index; parts++) {
        window.count++;
        window.packets += parts->packets;
        vote(&election, parts->kind, parts->packets);
    }
    window.leader = election.leader;
    return window;
}

/* Windows must be asked for in order. */
static struct window window_to_split(struct drawing *drawing, const struct part *parts)
{
    struct window window = window_at(drawing, parts);
    while (drawing->next_peak < drawing->peaks_end && drawing->next_peak->window / 2 < window.index)
        drawing->next_peak++;
    if (drawing->next_peak < drawing->peaks_end && drawing->next_peak->window / 2 == window.index)
        window.peak = drawing->next_peak;
    return window;
}

/* Whether a part of a peak's half belongs to the windows that are being split. */
static bool is_in_strand(const struct drawing *drawing, const struct part *part)
{
    return fit_strand(drawing->fit, drawing->dealer.scale, part->kind) == drawing->dealer.strand;
}

static double peak_share(const struct drawing *drawing, const struct window *window)
{
    double first = 0;
    for (const struct part *part = window->peak;
         part < drawing->peaks_end && part->window == 2 * window->index; part++)
        first += is_in_strand(drawing, part) ? (double)part->packets : 0;
    return first / (double)window->packets;
}

static void split_peak(struct drawing *drawing, const struct window *window)
{
    for (const struct part *part = window->peak;
         part < drawing->peaks_end && part->window / 2 == window->index; part++)
        if (is_in_strand(drawing, part))
            append_part(&drawing->halves, *part);
}

static double first_share(struct drawing *drawing, const struct window *window, uint64_t before,
                          uint64_t after)
{
    if (window->peak)
        return peak_share(drawing, window);
    const uint32_t shift = drawing->fit->basis.shift + drawing->dealer.scale;
    const uint64_t from = window->index << shift, until = (window->index + 1) << shift;
    if (from < drawing->start || until > drawing->end) {
        const uint64_t first = from < drawing->start ? drawing->start : from;
        const uint64_t last = until > drawing->end ? drawing->end : until;
        const uint64_t middle = from + (until - from) / 2;
        return middle <= first ? 0 : middle >= last ? 1 : (double)(middle - first) / (last - first);
    }
    if (window->packets == 1 && before == 0 && after == 0)
        return (double)(random_bits(&drawing->random) % 2);
    return deal_share(&drawing->dealer, before, window, after);
}

static void split_window(struct drawing *drawing, const struct window *window,
                         const struct window *next, double share)
{
    struct parts *halves = &drawing->halves;
    reserve_parts(halves, 2 * window->count);
    size_t start = halves->count;
    while (start && halves->items[start - 1].window + 1 == 2 * window->index)
        start--;
    const struct window sides[] = {
        {.parts = halves->items + start, .count = (uint32_t)(halves->count - start)},
        {.parts = next->parts, .count = next->index == window->index + 1 ? next->count : 0}};
    uint64_t first[KINDS];
    deal_kinds(&drawing->dealer, window, sides, share, first);
    for (uint32_t half = 0; half < 2; half++) {
        for (uint32_t i = 0; i < window->count; i++) {
            struct part part = window->parts[i];
            const uint64_t packets = half ? part.packets - first[i] : first[i];
            part.window = 2 * part.window + half;
            part.packets = packets;
            halves->items[halves->count] = part;
            halves->count += packets > 0;
        }
    }
}

/* Gives `to` the parts of `from`, which is left empty. */
static void move_parts(struct parts *to, struct parts *from)
{
    const struct parts spare = {to->items, 0, to->capacity};
    *to = *from;
    *from = spare;
}

/* What an odd window sees of a neighbour: twice the half that touches it. */
static uint64_t doubled_part(const struct window *neighbour, double share)
{
    return 2 * (uint64_t)(share * (double)neighbour->packets + 0.5);
}

/*
 * Even windows split first, each knowing its neighbours' totals. An odd window then knows the
 * halves next to it, which is what keeps a burst in one piece across a window's edge.
 */
static void split_windows(struct drawing *drawing)
{
    const struct parts *peaks = &drawing->peaks[drawing->dealer.scale - 1];
    drawing->next_peak = peaks->items;
    drawing->peaks_end = peaks->items + peaks->count;
    struct window window = window_to_split(drawing, drawing->windows.items);
    struct window next = window_to_split(drawing, window.parts + window.count);
    uint64_t before = 0;
    for (double share = -1; window.count;) {
        const struct window third = window_to_split(drawing, next.parts + next.count);
        const bool adjacent = next.count && next.index == window.index + 1, odd = window.index % 2;
        uint64_t after = adjacent ? next.packets : 0;
        double next_share = -1;
        if (adjacent && odd) {
            next_share = first_share(drawing, &next, window.packets,
                                     third.index == next.index + 1 ? third.packets : 0);
            after = doubled_part(&next, next_share);
        }
        share = share < 0 ? first_share(drawing, &window, before, after) : share;
        if (window.peak)
            split_peak(drawing, &window);
        else
            split_window(drawing, &window, &next, share);
        before = adjacent ? doubled_part(&window, 1 - share) : 0;
        share = next_share;
        window = next;
        next = third;
    }
    move_parts(&drawing->windows, &drawing->halves);
}

/* Brings `windows` into `done`, in order of window and kind. */
static void merge_done(struct drawing *drawing)
{
    struct parts *done = &drawing->done, *more = &drawing->windows;
    if (!done->count) {
        move_parts(done, more);
        return;
    }
    reserve_parts(done, more->count);
    size_t old = done->count;
    for (size_t place = done->count += more->count; more->count;) {
        const struct part *last = &more->items[more->count - 1],
                          *other = &done->items[old ? old - 1 : 0];
        const bool later = !old || last->window > other->window ||
                           (last->window == other->window && last->kind > other->kind);
        done->items[--place] = later ? more->items[--more->count] : done->items[--old];
    }
}

static void take_strand(struct drawing *drawing)
{
    struct parts *chosen = &drawing->windows;
    reserve_parts(chosen, drawing->whole.count);
    for (size_t i = 0; i < drawing->whole.count; i++) {
        chosen->items[chosen->count] = drawing->whole.items[i];
        chosen->count += is_in_strand(drawing, &drawing->whole.items[i]);
    }
}

/* Independent classes or colours keep their bursts to themselves only if they split apart. */
static void split_scale(struct drawing *drawing, uint32_t scale)
{
    uint64_t strands = 0;
    for (uint64_t kinds = drawing->kinds; kinds;)
        strands |=
            UINT64_C(1) << (fit_strand(drawing->fit, scale, take_member(&kinds)) - ANY_LEADER);
    if (!(strands & (strands - 1))) {
        dealer_start(&drawing->dealer, scale, ANY_LEADER + take_member(&strands));
        split_windows(drawing);
        return;
    }
    move_parts(&drawing->whole, &drawing->windows);
    while (strands) {
        dealer_start(&drawing->dealer, scale, ANY_LEADER + take_member(&strands));
        take_strand(drawing);
        split_windows(drawing);
        merge_done(drawing);
    }
    move_parts(&drawing->windows, &drawing->done);
}

/* The parts are `depth` scales below the stretches. Returns how many are kept. */
static size_t close_up(struct parts *parts, uint32_t depth, uint64_t stride, uint64_t salt)
{
    size_t kept = 0;
    for (size_t i = 0; i < parts->count; i++) {
        struct part part = parts->items[i];
        const uint64_t stretch = part.window >> depth;
        part.window -= (stretch - stretch / stride) << depth;
        if (stretch % stride == random_seeded(salt + stretch / stride).state % stride)
            parts->items[kept++] = part;
    }
    return kept;
}

/* Keeps one window, chosen at random, of every `stride` in a row, and closes up the time. */
static void keep_stretches(struct drawing *drawing, uint32_t scale, uint64_t stride)
{
    const uint64_t salt = random_bits(&drawing->random);
    const size_t kept = close_up(&drawing->windows, 0, stride, salt);
    drawing->windows.count = kept ? kept : window_at(drawing, drawing->windows.items).count;
    for (uint32_t below = 0; below < scale; below++)
        drawing->peaks[below].count = close_up(&drawing->peaks[below], scale - below, stride, salt);
    drawing->start = 0;
    drawing->end = UINT64_MAX;
}

static void shorten_if_due(struct drawing *drawing, uint32_t scale)
{
    const double packets = parts_packets(drawing->windows.items, drawing->windows.count);
    const double stride = ceil(packets / MOST_PACKETS);
    /* Stretches that were kept come to about the limit, and seldom to twice that. */
    if (stride < (drawing->end == UINT64_MAX ? 3 : 2))
        return;
    double windows = 0;
    for (size_t i = 0; i < drawing->windows.count; i++)
        windows += !i || drawing->windows.items[i].window != drawing->windows.items[i - 1].window;
    if (!scale || windows >= STRETCHES * stride || drawing->windows.count >= MOST_STRETCH_PARTS)
        keep_stretches(drawing, scale, (uint64_t)stride);
}

/* One of the lengths that the part's kind had, moved to the part's own mean within their range. */
static uint32_t draw_length(struct drawing *drawing, const struct part *part)
{
    const struct tally *sizes = drawing->fit->sizes[kind_lane(part->kind)];
    const uint32_t first = part->kind % 2 ? FIRST_LONG_BUCKET : 0;
    const uint32_t end = part->kind % 2 ? SIZE_BUCKETS : FIRST_LONG_BUCKET;
    double packets = 0, bytes = 0, least = 0, most = 0;
    for (uint32_t i = first; i < end; i++) {
        if (!sizes[i].packets)
            continue;
        most = (double)sizes[i].bytes / (double)sizes[i].packets;
        least = packets ? least : most;
        packets += (double)sizes[i].packets;
        bytes += (double)sizes[i].bytes;
    }
    double pick = packets * random_fraction(&drawing->random);
    for (uint32_t i = first; least < part->length && part->length < most && i < end; i++) {
        pick -= (double)sizes[i].packets;
        if (pick < 0) {
            const double mean = bytes / packets, edge = part->length < mean ? least : most;
            const double length = (double)sizes[i].bytes / (double)sizes[i].packets;
            const double spread = (edge - part->length) / (edge - mean);
            return (uint32_t)fmin(fmax(part->length + spread * (length - mean) + 0.5, 0),
                                  LONGEST_FRAME);
        }
    }
    return part->length;
}

/* A window of scale 0 has its packets in random order, at even steps. */
static size_t lay_out(struct drawing *drawing, const struct window *window,
                      struct drawn_packet packets[], size_t room)
{
    uint32_t count = 0;
    for (const struct part *part = window->parts; part < window->parts + window->count; part++) {
        for (uint64_t i = 0; i < part->packets && count < room; i++, count++) {
            const uint32_t place = count ? random_under(&drawing->random, count + 1) : 0;
            packets[count] = packets[place];
            packets[place] = (struct drawn_packet){.length = draw_length(drawing, part),
                                                   .mark = (uint8_t)kind_lane(part->kind)};
        }
    }
    const uint32_t shift = drawing->fit->basis.shift;
    for (uint64_t i = 0; i < count; i++)
        packets[i].time = (window->index << shift) + (i << shift) / count;
    return count;
}

static void copy_parts(struct parts *to, const struct part from[], size_t count)
{
    to->count = 0;
    reserve_parts(to, count + 1);
    for (; to->count < count; to->count++)
        to->items[to->count] = from[to->count];
}

static void draw_once(struct drawing *drawing, struct draws *draws)
{
    const struct fit *fit = drawing->fit;
    drawing->start = fit->start;
    drawing->end = fit->end;
    copy_parts(&drawing->windows, fit->outline, fit->outline_count);
    for (uint32_t scale = 0; scale < SCALES; scale++)
        copy_parts(&drawing->peaks[scale], fit->peaks[scale].items, fit->peaks[scale].count);
    const bool is_long = fit_packets(fit) > MOST_PACKETS;
    for (uint32_t scale = fit->outline_scale + 1; scale-- > 0;) {
        if (is_long)
            shorten_if_due(drawing, scale);
        if (scale)
            split_scale(drawing, scale);
    }

    size_t used = draws->count ? draws->ends[draws->count - 1] : 0;
    const size_t end =
        used + (size_t)fmin(parts_packets(drawing->windows.items, drawing->windows.count),
                            2 * MOST_PACKETS);
    draws->packets = must_resize(draws->packets, end * sizeof *draws->packets);
    for (struct window window = window_at(drawing, drawing->windows.items); window.count;
         window = window_at(drawing, window.parts + window.count))
        used += lay_out(drawing, &window, draws->packets + used, end - used);
    draws->ends[draws->count++] = used;
}

const struct draws *fit_draws(const struct fit *fit)
{
    struct draws *draws = fit->draws;
    if (draws->count)
        return draws;
    struct drawing *drawing AUTO_FREE = must_allocate(1, sizeof *drawing);
    drawing->fit = drawing->dealer.fit = fit;
    drawing->splits = fit->splits;
    fit_discount_peaks(fit, &drawing->splits);
    drawing->dealer.splits = &drawing->splits;
    drawing->dealer.random = &drawing->random;
    drawing->random = random_seeded(SEED);
    for (uint32_t i = 0; i < fit->outline_count; i++)
        drawing->kinds |= UINT64_C(1) << fit->outline[i].kind;
    do
        draw_once(drawing, draws);
    while (draws->count < MOST_DRAWS && draws->ends[draws->count - 1] < WANTED_PACKETS);
    for (uint32_t scale = 0; scale < SCALES; scale++)
        free(drawing->peaks[scale].items);
    free(drawing->windows.items);
    free(drawing->halves.items);
    free(drawing->whole.items);
    free(drawing->done.items);
    return draws;
}
