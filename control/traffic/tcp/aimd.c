/* The senders that back off at a loss or a mark: Reno (RFC 5681) and CUBIC (RFC 9438). */
#include "control/traffic/tcp/control.h"
#include "dataplane/base/util.h"

static const double CUBIC_C = 0.4, CUBIC_BETA = 0.7;

struct aimd aimd_start(bool cubic, bool hystart)
{
    return (struct aimd){.cubic = cubic, .hystart = hystart, .slow_start_ends = UINT32_MAX};
}

void aimd_reduce(struct aimd *aimd, const struct sender *sender)
{
    const double window = sender->window;
    /* Fast convergence: a flow that peaks lower than last time leaves room for others. */
    aimd->peak = window < aimd->peak ? window * (1 + CUBIC_BETA) / 2 : window;
    aimd->slow_start_ends = max32((uint32_t)(window * (aimd->cubic ? CUBIC_BETA : 0.5) + 1e-9), 2);
    aimd->window_before = sender->window;
    aimd->credit = aimd->plateau_at = 0;
    aimd->delivered_since = aimd->sent_since = 0;
}

/* RFC 6937 spreads a reduction over the round trip. */
static uint32_t may_send_while_reducing(struct aimd *aimd, const struct sender *sender,
                                        const struct ack *ack)
{
    aimd->delivered_since += ack->delivered;
    const double room = (double)aimd->slow_start_ends - sender->in_flight;
    const double owed = (double)aimd->delivered_since - aimd->sent_since;
    const double share =
        ceil((double)aimd->delivered_since * aimd->slow_start_ends / aimd->window_before);
    const double count =
        room < 0 ? share - aimd->sent_since
                 : fmin(room, fmax(owed, ack->delivered) + (ack->repairs && !ack->lost));
    return (uint32_t)fmax(count, !aimd->sent_since);
}

/* HyStart (Ha and Rhee): the path is full once ACKs span half a round trip, or come late. */
static bool path_is_full(struct aimd *aimd, const struct sender *sender, const struct ack *ack)
{
    enum { LEAST_WINDOW = 16, ACKS_TO_TELL = 8 };
    const double train_gap = 2e-3, least_rise = 4e-3, most_rise = 16e-3;
    if (ack->starts_round) {
        aimd->round_began = aimd->train_ended = ack->now;
        aimd->round_rtt = INFINITY;
        aimd->round_acks = 0;
    }
    if (sender->window < LEAST_WINDOW)
        return false;
    if (ack->now - aimd->train_ended <= train_gap)
        aimd->train_ended = ack->now;
    aimd->round_rtt = fmin(aimd->round_rtt, ack->rtt);
    const double rise = fmin(fmax(sender->least_rtt / 8, least_rise), most_rise);
    return aimd->train_ended - aimd->round_began > (sender->least_rtt + 1e-3) / 2 ||
           (++aimd->round_acks > ACKS_TO_TELL && aimd->round_rtt > sender->least_rtt + rise);
}

/* The window's gain for each segment delivered. As in Linux, the Reno estimate keeps one slope. */
static double cubic_gain(struct aimd *aimd, const struct sender *sender, const struct ack *ack)
{
    const double window = sender->window;
    if (!aimd->plateau_at) {
        aimd->plateau = fmax(aimd->peak, window);
        aimd->plateau_at = ack->now + cbrt((aimd->plateau - window) / CUBIC_C);
        aimd->reno_window = window;
    }
    aimd->reno_window += 3 * (1 - CUBIC_BETA) / (1 + CUBIC_BETA) * ack->delivered / window;
    const double past = ack->now + sender->least_rtt - aimd->plateau_at;
    const double target = aimd->plateau + trunc(CUBIC_C * past * past * past);
    const double gain = fmax(fmax(target, floor(aimd->reno_window)) - window, 0.01) / window;
    return fmin(aimd->peak ? gain : fmax(gain, 0.05), 0.5);
}

void aimd_ack(struct aimd *aimd, struct sender *sender, const struct ack *ack)
{
    if (sender->phase == PHASE_MARKED || sender->phase == PHASE_RECOVERY) {
        sender->window = sender->in_flight + may_send_while_reducing(aimd, sender, ack);
    } else if (sender->window < aimd->slow_start_ends) {
        if (aimd->hystart && path_is_full(aimd, sender, ack))
            aimd->slow_start_ends = sender->window;
        sender->window = min32(sender->window + ack->delivered, aimd->slow_start_ends);
    } else {
        aimd->credit +=
            ack->delivered * (aimd->cubic ? cubic_gain(aimd, sender, ack) : 1.0 / sender->window);
        const uint32_t whole = (uint32_t)(aimd->credit + 1e-9);
        sender->window += whole;
        aimd->credit -= whole;
    }
}
