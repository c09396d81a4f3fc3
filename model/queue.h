/* What the models share about a queue. Not installed. */
#pragma once

#include "model/weir_model.h"

/* A lane is one colour of one class; sets of lanes are bit masks. */
enum { LANES = WEIR_MAX_LEVELS };
#define ALL_LANES UINT32_MAX

/* Losses below this are reported as a bound. */
#define SMALLEST_LOSS 1e-305

static inline uint32_t lanes_of_class(uint32_t class)
{
    return 3u << (class * WEIR_COLOURS);
}

static inline uint32_t lanes_through_class(uint32_t class)
{
    return ALL_LANES >> (LANES - (class + 1) * WEIR_COLOURS);
}

static inline bool has_lane(uint32_t lanes, uint32_t lane)
{
    return lanes >> lane & 1;
}

static inline struct weir_figure *lane_loss(struct weir_answer *answer, uint32_t lane)
{
    return &answer->classes[lane / WEIR_COLOURS].loss[lane % WEIR_COLOURS];
}

bool weir_queue_valid(const struct weir_queue *queue);
void weir_answer_clear(struct weir_answer *answer);
struct weir_figure weir_loss_figure(double loss, enum weir_quality quality);
double weir_mean_time(const struct weir_class *class);

/* The lanes that can see a packet; a meter feeds its class's excess lane. */
uint32_t weir_loaded_lanes(const struct weir_queue *queue);

/* A queue whose packets all follow one law of service, with time in mean services. */
struct uniform_queue {
    const struct weir_queue *queue;
    double unit; /* the mean service, in the caller's time */
    uint32_t buffer;
    uint32_t inputs; /* 0 for Poisson arrivals */
    uint32_t loaded;
    double load[LANES];
    uint32_t threshold[LANES];
    bool exponential;
    uint32_t size_count;
    struct {
        double time, share;
    } sizes[WEIR_MAX_CLASSES * WEIR_MAX_SIZES];
};

enum weir_status weir_uniform_queue(const struct weir_queue *queue, struct uniform_queue *uniform);

/* The load of `lanes` that no threshold refuses at an occupancy. */
double weir_admitted(const struct uniform_queue *uniform, uint32_t lanes, uint32_t occupancy);

/* A Poisson arrival finds a packet on the wire; a slot's arrivals come between two services. */
static inline uint32_t on_wire(const struct uniform_queue *uniform)
{
    return uniform->inputs == 0;
}

/*
 * The least value from `least` to `most` at which `test` gives WEIR_OK, if it gives
 * WEIR_UNREACHABLE below that value. Any other status ends the search.
 */
enum weir_status weir_least(enum weir_status (*test)(const void *context, uint32_t value),
                            const void *context, uint32_t least, uint32_t most, uint32_t *value);
