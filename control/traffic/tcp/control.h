/* Congestion control: how an ACK moves a sender's window. Sizes are segments, and times seconds. */
#pragma once

#include <stdbool.h>

#include "control/traffic/random.h"

enum { INITIAL_WINDOW = 10, LONGEST_BURST = 45 /* 64 kB */ };

/* In rising order of trouble. Each but the first lasts until a window of data has arrived. */
enum phase { PHASE_OPEN, PHASE_MARKED, PHASE_RECOVERY, PHASE_TIMED_OUT };

/* What every kind of sender knows. */
struct sender {
    enum phase phase;
    uint32_t window, in_flight;
    uint64_t delivered, lost;
    uint64_t round_ends; /* a round trip is over when a segment sent after so many is delivered */
    double least_rtt, smooth_rtt;
};

struct ack {
    double now, rtt;
    uint32_t delivered, lost, was_in_flight;
    double rate; /* of delivery while its segment was on the way; 0 if that was too short to tell */
    uint64_t delivered_at_sending;
    bool starts_round, repairs;
};

/* Reno, or CUBIC. */
struct aimd {
    bool cubic, hystart;
    uint32_t slow_start_ends;
    double credit;                                       /* toward the next segment of window */
    uint32_t window_before, delivered_since, sent_since; /* of the reduction under way */
    double peak, plateau, plateau_at, reno_window;       /* `plateau_at` is 0 between epochs */
    double round_began, train_ended, round_rtt;
    uint32_t round_acks;
};

struct aimd aimd_start(bool cubic, bool hystart);
void aimd_reduce(struct aimd *aimd, const struct sender *sender);
void aimd_ack(struct aimd *aimd, struct sender *sender, const struct ack *ack);

enum { BBR_ROUNDS = 10 };

struct bbr {
    enum { BBR_STARTUP, BBR_DRAIN, BBR_PROBE_RATE, BBR_PROBE_RTT } mode;
    struct random random;
    double pace; /* segments a second */
    uint64_t round, sampled_round, held_back_until;
    double rates[BBR_ROUNDS], rate; /* the best of each round, and of them all */
    double rtt, rtt_at, probe_ends;
    bool probed_a_round, conserving;
    double full_rate;
    uint32_t flat_rounds, step, saved_window;
    double step_began;
    enum phase last_phase;
    struct {
        double began, delivered, most[2];
    } surplus;
    struct {
        bool watching, found;
        double began, rate;
        uint64_t round, delivered, lost;
    } policer;
};

struct bbr bbr_start(double now, double rtt, uint64_t seed);
void bbr_ack(struct bbr *bbr, struct sender *sender, const struct ack *ack);

/* Call it before the sender leaves its phase for a worse one. */
void bbr_save_window(struct bbr *bbr, const struct sender *sender);

/* How many segments it hands to its device at once. */
uint32_t bbr_burst(const struct bbr *bbr);
