/*
 * BBR, version 1 (Cardwell and others, "BBR: Congestion-Based Congestion Control"), with Linux's
 * constants. It paces at the best rate of delivery that it has lately seen, and keeps at most twice
 * the product of that rate and the least round trip in flight. Loss alone does not slow it.
 */
#include "control/traffic/tcp/control.h"
#include "dataplane/base/util.h"

enum { LEAST_WINDOW = 4, STEPS = 8, ROUNDS_TO_BE_FULL = 3 };
static const double STARTUP_GAIN = 2.885, RTT_LASTS = 10, PROBE_LASTS = 0.2;

struct bbr bbr_start(double now, double rtt, uint64_t seed)
{
    return (struct bbr){.random = {seed},
                        .pace = STARTUP_GAIN * INITIAL_WINDOW / rtt,
                        .rtt = INFINITY,
                        .rtt_at = now,
                        .surplus.began = now};
}

uint32_t bbr_burst(const struct bbr *bbr)
{
    return bbr->pace < 100 ? 1 : (uint32_t)fmin(fmax(bbr->pace / 1024, 2), LONGEST_BURST);
}

void bbr_save_window(struct bbr *bbr, const struct sender *sender)
{
    const bool untroubled = bbr->last_phase < PHASE_RECOVERY && bbr->mode != BBR_PROBE_RTT;
    bbr->saved_window = untroubled ? sender->window : max32(bbr->saved_window, sender->window);
}

static bool is_full(const struct bbr *bbr)
{
    return bbr->flat_rounds >= ROUNDS_TO_BE_FULL;
}

static double rate_of(const struct bbr *bbr)
{
    return bbr->policer.found ? bbr->policer.rate : bbr->rate;
}

static double pacing_gain(const struct bbr *bbr)
{
    if (bbr->mode == BBR_STARTUP || bbr->mode == BBR_DRAIN)
        return bbr->mode == BBR_STARTUP ? STARTUP_GAIN : 1 / STARTUP_GAIN;
    if (bbr->mode == BBR_PROBE_RTT || bbr->policer.found || bbr->step > 1)
        return 1;
    return bbr->step ? 0.75 : 1.25;
}

/* So many products in flight, and room for the bursts that hosts hold. */
static uint32_t allowance(const struct bbr *bbr, double gain, double more)
{
    const double segments = ceil(gain * rate_of(bbr) * bbr->rtt) + more + 3 * bbr_burst(bbr);
    return (((uint32_t)fmin(segments, 1e9) + 1) & ~1U) +
           (bbr->mode == BBR_PROBE_RATE && bbr->step == 0 ? 2 : 0);
}

static void start_probing_rate(struct bbr *bbr, double now)
{
    bbr->mode = BBR_PROBE_RATE;
    bbr->step = (STEPS - random_under(&bbr->random, STEPS - 1)) % STEPS;
    bbr->step_began = now;
}

/* Two stretches in a row that lose a fifth, at the same rate, are taken for a token bucket. */
static void watch_for_policer(struct bbr *bbr, const struct sender *sender, const struct ack *ack,
                              bool held_back)
{
    enum { FEWEST_ROUNDS = 4, MOST_ROUNDS = 16, TRUSTED_ROUNDS = 48 };
    __auto_type policer = &bbr->policer;
    const uint64_t rounds = bbr->round - policer->round;
    if (policer->found) {
        if (bbr->mode != BBR_PROBE_RATE || rounds < TRUSTED_ROUNDS)
            return;
        start_probing_rate(bbr, ack->now);
    }
    if (policer->found || held_back || (policer->watching && rounds > MOST_ROUNDS)) {
        *policer = (__typeof__(*policer)){0};
        return;
    }
    if (!ack->lost)
        return;
    if (policer->watching) {
        const double delivered = (double)(sender->delivered - policer->delivered);
        if (rounds < FEWEST_ROUNDS || (double)(sender->lost - policer->lost) < 0.195 * delivered)
            return;
        const double rate = delivered / (ack->now - policer->began);
        policer->found = fabs(rate - policer->rate) <= policer->rate / 8;
        policer->rate = policer->found ? (rate + policer->rate) / 2 : rate;
    }
    policer->watching = true;
    policer->began = ack->now;
    policer->round = bbr->round;
    policer->delivered = sender->delivered;
    policer->lost = sender->lost;
}

static void take_rate(struct bbr *bbr, double rate)
{
    for (; bbr->sampled_round < bbr->round; bbr->rate = 0)
        bbr->rates[++bbr->sampled_round % BBR_ROUNDS] = 0;
    bbr->rates[bbr->round % BBR_ROUNDS] = fmax(bbr->rates[bbr->round % BBR_ROUNDS], rate);
    for (uint32_t i = bbr->rate ? BBR_ROUNDS : 0; i < BBR_ROUNDS; i++)
        bbr->rate = fmax(bbr->rate, bbr->rates[i]);
    bbr->rate = fmax(bbr->rate, rate);
}

/* ACKs that come bunched need a window to match, for five to ten rounds. */
static void take_surplus(struct bbr *bbr, const struct sender *sender, const struct ack *ack)
{
    __auto_type surplus = &bbr->surplus;
    double *most = &surplus->most[bbr->round / 5 % 2];
    if (ack->starts_round && bbr->round % 5 == 0)
        *most = 0;
    double expected = floor(rate_of(bbr) * (ack->now - surplus->began));
    if (surplus->delivered <= expected) {
        surplus->began = ack->now;
        surplus->delivered = expected = 0;
    }
    surplus->delivered += ack->delivered;
    *most = fmax(*most, fmin(surplus->delivered - expected, sender->window));
}

static bool step_is_over(const struct bbr *bbr, const struct ack *ack)
{
    const double gain = pacing_gain(bbr);
    const bool long_enough = ack->now - bbr->step_began > bbr->rtt;
    if (gain > 1)
        return long_enough && (ack->lost || ack->was_in_flight >= allowance(bbr, gain, 0));
    return long_enough || (gain < 1 && ack->was_in_flight <= allowance(bbr, 1, 0));
}

static void probe_rate(struct bbr *bbr, const struct sender *sender, const struct ack *ack,
                       bool held_back)
{
    if (bbr->mode == BBR_PROBE_RATE && step_is_over(bbr, ack)) {
        bbr->step = (bbr->step + 1) % STEPS;
        bbr->step_began = ack->now;
    }
    if (!is_full(bbr) && ack->starts_round && !held_back) {
        const bool grew = bbr->rate >= 1.25 * bbr->full_rate;
        bbr->flat_rounds = grew ? 0 : bbr->flat_rounds + 1;
        bbr->full_rate = grew ? bbr->rate : bbr->full_rate;
    }
    if (bbr->mode == BBR_STARTUP && is_full(bbr))
        bbr->mode = BBR_DRAIN;
    if (bbr->mode == BBR_DRAIN && sender->in_flight <= allowance(bbr, 1, 0))
        start_probing_rate(bbr, ack->now);
}

/* When the least round trip is stale, it all but stops, to see the path without its own queue. */
static void probe_rtt(struct bbr *bbr, struct sender *sender, const struct ack *ack)
{
    const bool stale = ack->now > bbr->rtt_at + RTT_LASTS;
    if (ack->rtt < bbr->rtt || stale) {
        bbr->rtt = ack->rtt;
        bbr->rtt_at = ack->now;
    }
    if (stale && bbr->mode != BBR_PROBE_RTT) {
        bbr_save_window(bbr, sender);
        bbr->mode = BBR_PROBE_RTT;
        bbr->probe_ends = 0;
    }
    if (bbr->mode != BBR_PROBE_RTT)
        return;
    bbr->held_back_until = sender->delivered + sender->in_flight;
    if (!bbr->probe_ends && sender->in_flight <= LEAST_WINDOW) {
        bbr->probe_ends = ack->now + PROBE_LASTS;
        bbr->probed_a_round = false;
        sender->round_ends = sender->delivered;
    } else if (bbr->probe_ends && (bbr->probed_a_round |= ack->starts_round) &&
               ack->now > bbr->probe_ends) {
        bbr->rtt_at = ack->now;
        sender->window = max32(sender->window, bbr->saved_window);
        bbr->mode = BBR_STARTUP;
        if (is_full(bbr))
            start_probing_rate(bbr, ack->now);
    }
}

/* For the first round of a recovery it sends only as much as is delivered. */
static uint32_t next_window(struct bbr *bbr, struct sender *sender, const struct ack *ack)
{
    uint32_t window = sender->window > ack->lost ? sender->window - ack->lost : 1;
    if (sender->phase == PHASE_RECOVERY && bbr->last_phase != PHASE_RECOVERY) {
        bbr->conserving = true;
        sender->round_ends = sender->delivered;
        window = 0;
    } else if (bbr->last_phase >= PHASE_RECOVERY && sender->phase < PHASE_RECOVERY) {
        bbr->conserving = false;
        window = max32(window, bbr->saved_window);
    }
    bbr->last_phase = sender->phase;
    if (bbr->conserving)
        return max32(window, sender->in_flight + ack->delivered);

    const double surplus =
        fmin(fmax(bbr->surplus.most[0], bbr->surplus.most[1]), rate_of(bbr) / 10);
    const uint32_t target =
        allowance(bbr, bbr->mode <= BBR_DRAIN ? STARTUP_GAIN : 2, is_full(bbr) ? surplus : 0);
    if (is_full(bbr))
        window = min32(window + ack->delivered, target);
    else if (window < target || sender->delivered < INITIAL_WINDOW)
        window += ack->delivered;
    return max32(window, LEAST_WINDOW);
}

void bbr_ack(struct bbr *bbr, struct sender *sender, const struct ack *ack)
{
    const bool held_back = ack->delivered_at_sending < bbr->held_back_until;
    bbr->round += ack->starts_round;
    bbr->conserving &= !ack->starts_round;
    watch_for_policer(bbr, sender, ack, held_back);
    if (ack->rate > (held_back ? bbr->rate : 0))
        take_rate(bbr, ack->rate);
    take_surplus(bbr, sender, ack);
    probe_rate(bbr, sender, ack, held_back);
    probe_rtt(bbr, sender, ack);

    const double pace = 0.99 * pacing_gain(bbr) * rate_of(bbr);
    bbr->pace = is_full(bbr) ? pace : fmax(bbr->pace, pace);
    sender->window = next_window(bbr, sender, ack);
    if (bbr->mode == BBR_PROBE_RTT)
        sender->window = min32(sender->window, LEAST_WINDOW);
}
