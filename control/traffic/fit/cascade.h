/*
 * The inside of a fit. It is a cascade: an outline gives the packets in a few long windows, and
 * the split table says how each window's packets divide between its halves, down to scale 0.
 */
#pragma once

#include <math.h>

#include "control/traffic/fit/fit.h"
#include "dataplane/config/config.h"
#include "dataplane/measure/profile.h"
#include "dataplane/measure/react_counts.h"

#define MOST_WINDOW_PACKETS ((UINT64_C(1) << 40) - 1)

/* The packets of one kind in one window. */
struct part {
    uint64_t window;
    uint64_t packets : 40, length : 18, kind : 6; /* the length is their mean */
};

struct parts {
    struct part *items;
    size_t count, capacity;
};

void reserve_parts(struct parts *parts, size_t more);

static inline void append_part(struct parts *parts, struct part part)
{
    reserve_parts(parts, 1);
    parts->items[parts->count++] = part;
}

static inline uint32_t mean_length(float bytes, float packets)
{
    return (uint32_t)fmin(fmax(roundf(bytes / packets), 0), LONGEST_FRAME);
}

/* How a group shares out when a window splits, in per cent. */
struct habit {
    int16_t follows; /* 100: it leans as the whole does; 0: it stays even */
    int16_t early;   /* 100: it always comes first; -100: last */
    int16_t scatter; /* about that: -100 for none, 0 if shuffled, 100 if groups never mix */
};

enum { MOST_FOLLOWS = 400 };

struct drawn_packet {
    uint64_t time;
    uint32_t length;
    uint8_t mark;
};

/* Independent draws of the fitted period, end to end. Each starts its own clock. */
enum { MOST_DRAWS = 64 };
struct draws {
    uint32_t count;
    size_t ends[MOST_DRAWS];
    struct drawn_packet *packets;
};

static inline size_t draw_packets(const struct draws *draws, uint32_t draw)
{
    return draws->ends[draw] - (draw ? draws->ends[draw - 1] : 0);
}

struct class_senders {
    bool known; /* false without headers: in a text trace, and in a fit from release 1.0 */
    bool held;  /* its bulk flows sent all that the link allowed */
    struct react_summary seen;
};

struct fit {
    struct profile_basis basis;
    char names[MAX_CLASSES][MAX_NAME];
    uint64_t start, end; /* ns, on the windows' clock */
    bool ongoing;        /* a sample of traffic that goes on, and not a whole trace */
    struct tally sizes[MAX_LANES][SIZE_BUCKETS];

    uint32_t outline_scale, outline_count;
    struct part outline[RECENT_TALLIES]; /* in order of window */
    uint32_t coupled; /* the set of scales at which classes split together, and not each alone */
    uint32_t colours_apart[SCALES]; /* the set of classes whose colours split each alone */
    struct parts peaks[SCALES];     /* the halves of the peaks one scale up, in order of window */
    struct habit habits[SCALES][GROUPS];
    struct split_table splits;
    struct class_senders senders[MAX_CLASSES];

    struct draws *draws; /* empty until first used */
};

struct fit *fit_create(void);

/* Fills in how windows split, below an outline that has been chosen. */
void fit_learn_splits(struct fit *fit, const struct profile *before, const struct profile *after);

/* The leader of the rows by which a kind splits; ANY_LEADER where all classes split together. */
static inline uint32_t fit_strand(const struct fit *fit, uint32_t scale, uint32_t kind)
{
    if (fit->coupled >> scale & 1)
        return ANY_LEADER;
    return fit->colours_apart[scale] >> kind_class(kind) & 1 ? LANE_ALONE + kind_lane(kind)
                                                             : CLASS_ALONE + kind_class(kind);
}

const struct draws *fit_draws(const struct fit *fit);

struct total {
    double packets, bytes;
};

/* By the port's lanes, or by the fit's own if `classes` is NULL. */
void fit_lane_totals(const struct fit *fit, const uint8_t classes[MAX_CLASSES],
                     struct total totals[MAX_LANES]);

double fit_packet_rate(const struct fit *fit);

static inline double parts_packets(const struct part parts[], size_t count)
{
    double packets = 0;
    for (size_t i = 0; i < count; i++)
        packets += (double)parts[i].packets;
    return packets;
}

static inline double fit_seconds(const struct fit *fit)
{
    return (double)(fit->end - fit->start) / 1e9;
}

/* Which of the port's classes takes each of the fit's. */
bool fit_match_classes(const struct fit *fit, const struct port_config *port,
                       uint8_t classes[MAX_CLASSES], struct error *error);

/* The fraction of the port's rate that so much traffic takes over the fit's period. */
double fit_load(const struct fit *fit, const struct port_config *port, struct total total);
