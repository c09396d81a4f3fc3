/*
 * Weir's queueing models: numbers in, numbers out.
 *
 * The library does no I/O and keeps no global state, so any function may run on any thread.
 * Times are in one unit of the caller's choice, and rates are per that unit. A loss is a share of
 * the packets offered, and keeps its relative accuracy down to 1e-300. A wait runs from arrival to
 * the start of service, over the packets that are sent. Occupancy counts the packet on the wire.
 * Link with `pkg-config --libs weir-model`.
 */
#ifndef WEIR_MODEL_H
#define WEIR_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum weir_status {
    WEIR_OK,
    WEIR_INVALID,     /* an argument is out of range */
    WEIR_UNSUPPORTED, /* the method does not describe this queue */
    WEIR_TOO_LARGE,   /* the method would take too long */
    WEIR_NO_MEMORY,
    WEIR_UNREACHABLE, /* no setting meets the target */
};

const char *weir_status_text(enum weir_status status);

/* ---- A queue: one link, and one buffer that its classes share ---- */

enum { WEIR_MAX_CLASSES = 16, WEIR_MAX_SIZES = 32 };
#define WEIR_NO_THRESHOLD UINT32_MAX

enum weir_colour { WEIR_COMMITTED, WEIR_EXCESS, WEIR_COLOURS };
enum weir_arrivals { WEIR_POISSON, WEIR_SLOTTED, WEIR_ON_OFF };
enum weir_scheduler { WEIR_FIFO, WEIR_PRIORITY };
enum weir_pushout { WEIR_PUSHOUT_OFF, WEIR_PUSHOUT_OLDEST, WEIR_PUSHOUT_NEWEST };

struct weir_size {
    double time;  /* on the wire */
    double share; /* of the class's packets; the shares add up to 1 */
    double bytes; /* as a meter counts them; unused without one */
};

/* Passes at most burst + rate * t bytes in any time t. A rate of 0 means no limit. */
struct weir_bucket {
    double rate, burst;
};

struct weir_class {
    double rate[WEIR_COLOURS]; /* packets offered, before any meter */
    uint32_t threshold;        /* excess is refused above this occupancy; or WEIR_NO_THRESHOLD */
    uint32_t impatience; /* under WEIR_PRIORITY, served after being passed over this often; or 0 */
    uint32_t reserve;    /* waiting committed packets that pushout leaves alone */
    uint32_t loss_rank;  /* pushout keeps lower ranks, and any committed packet before excess */
    struct weir_bucket committed, passed; /* a meter: what stays committed; what is not red */
    uint32_t size_count;
    struct weir_size sizes[WEIR_MAX_SIZES];
};

struct weir_queue {
    uint32_t buffer;
    enum weir_scheduler scheduler; /* WEIR_PRIORITY serves the first class first */
    enum weir_pushout pushout;
    enum weir_arrivals arrivals;
    uint32_t inputs;          /* slotted: each offers at most one packet in a mean service time */
    double on_time, off_time; /* on/off: means of exponential periods, common to all classes */
    bool exponential;         /* service is exponential, with each class's mean time */
    uint32_t class_count;
    struct weir_class classes[WEIR_MAX_CLASSES];
};

enum { WEIR_MAX_LEVELS = WEIR_MAX_CLASSES * WEIR_COLOURS };

/*
 * Sorts the traffic into levels of equal worth to pushout, best kept first, and returns how many.
 * A level is a set, with bit 2 * class + colour. Without pushout there is one level.
 */
uint32_t weir_queue_levels(const struct weir_queue *queue, uint32_t levels[WEIR_MAX_LEVELS]);

/* ---- The best analytic answer for a queue ---- */

enum weir_quality { WEIR_UNKNOWN, WEIR_UPPER_BOUND, WEIR_APPROXIMATE, WEIR_EXACT };

struct weir_figure {
    double value; /* NaN if unknown */
    enum weir_quality quality;
};

struct weir_answer {
    struct {
        struct weir_figure loss[WEIR_COLOURS];
        struct weir_figure wait;
    } classes[WEIR_MAX_CLASSES];
    struct weir_figure waiting; /* the mean number that wait, over all classes */
};

enum weir_solve_flags {
    WEIR_SKIP_WAITS = 1,
    WEIR_QUICK = 2, /* gives up on a large chain after milliseconds, and not after a second */
};

/* Fills in what the models know. What stays unknown or bounded is for a simulation to find. */
enum weir_status weir_solve(const struct weir_queue *queue, unsigned flags,
                            struct weir_answer *answer);

/*
 * An upper bound on the packets of one class and colour that a full buffer refuses or evicts in a
 * unit of time. It holds for any queue, and is infinite where it has nothing to say.
 */
double weir_overflow_bound(const struct weir_queue *queue, uint32_t class_index,
                           enum weir_colour colour);

/*
 * The wait that a `share` of a class's sent packets, from 0.5 to 0.9999, do not exceed. It is an
 * approximation for long queues, which settle too slowly to simulate. WEIR_UNSUPPORTED where that
 * wait is for fewer than 40 packets, with impatience, and where losses upset the order of service.
 */
enum weir_status weir_long_wait_quantile(const struct weir_queue *queue, uint32_t class_index,
                                         double share, double *wait);

/* ---- Total occupancy as arrivals find it, which neither scheduler nor pushout changes ---- */

struct weir_occupancy;

/*
 * Time and memory hardly grow with the buffer. WEIR_UNSUPPORTED for meters, on/off arrivals,
 * slots with unequal packets, and classes of different sizes unless in a plain FIFO.
 */
enum weir_status weir_occupancy_solve(const struct weir_queue *queue,
                                      struct weir_occupancy **occupancy);
void weir_occupancy_free(struct weir_occupancy *occupancy);

/* The chance of finding from `least` to `most` packets. It is 0 only if that cannot happen. */
double weir_occupancy_between(const struct weir_occupancy *occupancy, uint32_t least,
                              uint32_t most);
double weir_occupancy_mean(const struct weir_occupancy *occupancy);

/* ---- Atiquzzaman: two classes at one output of an N x N switch ---- */

/* Pushout takes time in the fourth power of the buffer, and refuses larger ones. */
enum { WEIR_SWITCH_MAX_BUFFER = 160 };

/* In each slot a cell chosen at random leaves, then a batch arrives, and `buffer` cells stay. */
struct weir_switch {
    uint32_t inputs, buffer;
};

struct weir_switch_class {
    double loss;       /* both at the input and by eviction */
    double input_loss; /* NaN where the method does not part the two */
    double evicted;
    double occupancy; /* the mean, after a slot's arrivals */
};

/* Loads are cells a slot; index 0 is the high class. */
enum weir_status weir_atiquzzaman(struct weir_switch output, const double load[2], bool pushout,
                                  struct weir_switch_class result[2]);

/* The smallest buffer that keeps each class within its loss. */
enum weir_status weir_atiquzzaman_buffer(uint32_t inputs, const double load[2], bool pushout,
                                         const double max_loss[2], uint32_t *buffer);

/* ---- Fonseca and Silvester: pushout among n classes, best kept first ---- */

enum weir_status weir_fonseca_silvester(struct weir_switch output, const double load[],
                                        uint32_t count, struct weir_switch_class result[]);

/* Out of a load of `total`, the most that can rank just under `above` and lose `max_loss`. */
enum weir_status weir_fonseca_silvester_load(struct weir_switch output, double total, double above,
                                             double max_loss, double *load);

/* The smallest buffer if neighbouring classes, grouped at best, share `levels` priorities. */
enum weir_status weir_fonseca_silvester_buffer(uint32_t inputs, const double load[],
                                               const double max_loss[], uint32_t count,
                                               uint32_t levels, uint32_t *buffer);

/* ---- Bergida and Shavitt: strict priority, a threshold, exponential service of mean 1 ---- */

struct weir_discard {
    double high, excess, low; /* loads: high committed, high excess, low committed */
    uint32_t threshold, buffer;
};

struct weir_discard_result {
    double idle, committed_loss, excess_loss;
    double high_wait, low_wait;
};

/* The closed forms for loss, and the approximate waits, which take the headroom as endless. */
enum weir_status weir_bergida_shavitt(const struct weir_discard *system,
                                      struct weir_discard_result *result);

/* The same from the chain on both queues' lengths. */
enum weir_status weir_bergida_shavitt_exact(const struct weir_discard *system,
                                            struct weir_discard_result *result);

/*
 * Sets the smallest threshold that carries 99% of the excess that any could, lowered as far as
 * `max_low_wait` demands (infinite for no demand), and then the buffer that `max_loss` needs.
 */
enum weir_status weir_bergida_shavitt_design(struct weir_discard *system, double max_loss,
                                             double max_low_wait);

/* The paper's method for any number of classes. It reads only rates, thresholds and mean times. */
enum weir_status weir_bergida_shavitt_queue(const struct weir_queue *queue,
                                            struct weir_answer *answer);

/* ---- Ghanwani: impatience, with Poisson arrivals, a service time of 1 and no loss ---- */

/* An impatience of 0 is none. WEIR_UNSUPPORTED unless the loads add up to less than 1. */
enum weir_status weir_ghanwani(const double load[], const uint32_t impatience[], uint32_t count,
                               double wait[]);

/* ---- Vu and Zukerman: bufferless channels with preemptive priority, first class first ---- */

enum { WEIR_MAX_CHANNELS = 10000000 };

/* Loads are in erlangs. Exact for exponential holding times of one mean. */
enum weir_status weir_vu_zukerman(const double load[], uint32_t count, uint32_t channels,
                                  double blocking[]);

/* The fewest channels that keep each class within its blocking. */
enum weir_status weir_vu_zukerman_channels(const double load[], const double max_blocking[],
                                           uint32_t count, uint32_t *channels);

/* Offset times that make just-enough-time reservation strictly prioritised. */
void weir_vu_zukerman_offsets(const double max_burst[], uint32_t count, uint32_t hops,
                              double hop_delay, double offset[]);

#ifdef __cplusplus
}
#endif

#endif
