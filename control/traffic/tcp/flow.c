/* Acknowledging, recovering and sending, with Linux's timers. */
#include "control/traffic/tcp/flow.h"

#include "dataplane/base/util.h"

enum { QUICK_ACKS = 16 };
static const double ACK_DELAY = 0.04, LEAST_TIME_OUT = 0.2, LONGEST_TIME_OUT = 120;

static void append(struct segment_list *list, struct segment *segment)
{
    segment->next = NULL;
    *(list->first ? &list->last->next : &list->first) = segment;
    list->last = segment;
}

static struct segment *take_first(struct segment_list *list)
{
    struct segment *segment = list->first;
    list->first = segment->next;
    return segment;
}

void flow_start(struct flow *flow, enum tcp_kind kind, double rtt, uint64_t size, double now,
                uint64_t seed)
{
    *flow = (struct flow){.sender = {.window = INITIAL_WINDOW, .least_rtt = rtt, .smooth_rtt = rtt},
                          .kind = kind,
                          .rtt = rtt,
                          .size = size,
                          .send_at = now,
                          .rtt_deviation = rtt / 2};
    /* Without HyStart an endless flow overshoots, and so gets to its long-run window soonest. */
    if (kind == TCP_BBR)
        flow->bbr = bbr_start(now, rtt, seed);
    else
        flow->aimd = aimd_start(kind == TCP_CUBIC, kind == TCP_CUBIC && size != UINT64_MAX);
}

/* The receiver acknowledges every second segment, and at once whatever is out of the ordinary. */
void flow_arrived(struct segment *segment, double now, bool congested)
{
    struct flow *flow = segment->flow;
    const bool ordinary = segment->data == flow->received_data && !flow->missing && !congested &&
                          segment->data >= QUICK_ACKS && segment->data + 1 < flow->size;
    if (segment->data < flow->received_data) {
        flow->missing--;
    } else {
        flow->missing += (uint32_t)(segment->data - flow->received_data);
        flow->received_data = segment->data + 1;
    }
    const double back_at = flow->last_acked_at = fmax(now + flow->rtt, flow->last_acked_at);
    const bool second = flow->unacked && flow->unacked->acked_at > back_at;
    if (second)
        flow->unacked->acked_at = back_at;
    flow->unacked = ordinary && !second ? segment : NULL;
    segment->acked_at = back_at + (flow->unacked ? ACK_DELAY : 0);
    segment->fate = SEGMENT_ARRIVED;
    segment->congested = congested;
    flow->next_acked = flow->next_acked ? flow->next_acked : segment;
}

void flow_dropped(struct segment *segment)
{
    segment->fate = SEGMENT_DROPPED;
    segment->flow->alive--;
}

/* Takes the oldest segment in flight for lost. */
static void write_off(struct flow *flow)
{
    struct segment *segment = take_first(&flow->flight);
    flow->holes += !segment->is_repair;
    flow->sender.in_flight--;
    flow->sender.lost++;
    append(&flow->repairs, segment);
}

/* However much goes wrong within one window of data, it costs one reduction. */
static void enter_phase(struct flow *flow, enum phase phase)
{
    struct sender *sender = &flow->sender;
    if (flow->kind == TCP_BBR)
        bbr_save_window(&flow->bbr, sender);
    else if (sender->phase == PHASE_OPEN || (sender->phase == PHASE_TIMED_OUT && !flow->time_outs))
        aimd_reduce(&flow->aimd, sender);
    sender->phase = phase;
    flow->phase_data = flow->next_data;
    flow->phase_left = (uint32_t)(flow->next_data - sender->delivered);
    flow->reductions++;
}

static void change_phase(struct flow *flow, bool congested)
{
    struct sender *sender = &flow->sender;
    /* The receiver echoes a mark until a segment sent after the reduction gets there. */
    const bool echoing =
        sender->phase == PHASE_MARKED && sender->delivered + flow->holes <= flow->phase_data;
    if (sender->phase != PHASE_OPEN && !flow->phase_left && !echoing) {
        if (flow->kind != TCP_BBR && sender->phase != PHASE_TIMED_OUT)
            sender->window = flow->aimd.slow_start_ends;
        sender->phase = PHASE_OPEN;
    }
    if (flow->holes && sender->phase < PHASE_RECOVERY)
        enter_phase(flow, PHASE_RECOVERY);
    else if (congested && sender->phase == PHASE_OPEN && flow->kind != TCP_BBR)
        enter_phase(flow, PHASE_MARKED);
}

/* RFC 6298's round trip, and the rate of delivery as BBR's authors measure it. */
static void measure(struct flow *flow, const struct segment *newest, struct ack *ack)
{
    struct sender *sender = &flow->sender;
    ack->rtt = ack->now - newest->sent_at;
    flow->rtt_deviation += (fabs(ack->rtt - sender->smooth_rtt) - flow->rtt_deviation) / 4;
    sender->smooth_rtt += (ack->rtt - sender->smooth_rtt) / 8;
    sender->least_rtt = newest->data ? fmin(sender->least_rtt, ack->rtt) : ack->rtt;
    const double span =
        fmax(newest->sent_at - newest->newest_sent_at, ack->now - newest->delivered_at);
    if (span >= sender->least_rtt)
        ack->rate = (double)(sender->delivered - newest->delivered) / span;
    ack->delivered_at_sending = newest->delivered;
    ack->starts_round = newest->delivered >= sender->round_ends;
    sender->round_ends = ack->starts_round ? sender->delivered : sender->round_ends;
    flow->delivered_at = ack->now;
    flow->newest_sent_at = newest->sent_at;
}

static void take_ack(struct flow *flow, double now, struct segment **spare)
{
    struct sender *sender = &flow->sender;
    struct ack ack = {.now = now, .was_in_flight = sender->in_flight};
    struct segment *segment;
    bool congested = false;
    do {
        for (; flow->flight.first != flow->next_acked; ack.lost++)
            write_off(flow);
        segment = take_first(&flow->flight);
        ack.delivered++;
        ack.repairs |= segment->is_repair;
        congested |= segment->congested;
        flow->holes -= segment->is_repair;
        flow->phase_left -= segment->data < flow->phase_data;
        flow->unacked = flow->unacked == segment ? NULL : flow->unacked;
        struct segment *next = segment->next;
        while (next && next->fate == SEGMENT_DROPPED)
            next = next->next;
        flow->next_acked = next && next->fate == SEGMENT_ARRIVED ? next : NULL;
        segment->next = *spare;
        *spare = segment;
    } while (flow->next_acked && flow->next_acked->acked_at <= now);

    if (flow->next_acked)
        __builtin_prefetch(flow->next_acked->next);
    sender->in_flight -= ack.delivered;
    sender->delivered += ack.delivered;
    flow->alive -= ack.delivered;
    flow->active_at = now;
    flow->time_outs = flow->probed = 0;
    measure(flow, segment, &ack);
    change_phase(flow, congested);
    if (flow->kind == TCP_BBR)
        bbr_ack(&flow->bbr, sender, &ack);
    else
        aimd_ack(&flow->aimd, sender, &ack);
}

static bool may_probe(const struct flow *flow)
{
    return flow->sender.phase < PHASE_RECOVERY && !flow->probed;
}

/* A timer counts only if all that is in flight was dropped: a real sender undoes any other. */
static double timer_due(const struct flow *flow)
{
    const struct sender *sender = &flow->sender;
    if (flow->alive || !sender->in_flight)
        return INFINITY;
    const double time_out = sender->smooth_rtt + fmax(4 * flow->rtt_deviation, LEAST_TIME_OUT);
    const double probe = 2 * sender->smooth_rtt + (sender->in_flight == 1 ? LEAST_TIME_OUT : 2e-3);
    return flow->active_at +
           (may_probe(flow)
                ? fmin(probe, time_out)
                : fmin(ldexp(time_out, (int)min32(flow->time_outs, 16)), LONGEST_TIME_OUT));
}

/* First a probe, whose ACK would show the losses (RFC 8985); then a start from one segment. */
static void take_time_out(struct flow *flow)
{
    flow->burst = 1;
    if (may_probe(flow)) {
        flow->probed = true;
        if (flow->next_data == flow->size)
            write_off(flow);
        return;
    }
    enter_phase(flow, PHASE_TIMED_OUT);
    while (flow->flight.first)
        write_off(flow);
    flow->time_outs++;
    flow->sender.window = 1;
    if (flow->kind == TCP_BBR)
        flow->bbr.last_phase = PHASE_TIMED_OUT;
    else
        flow->aimd.peak = flow->aimd.plateau_at = 0;
}

/* A host hands its device about a millisecond's worth at once, and waits a little to have that. */
static void plan_burst(struct flow *flow, double now)
{
    const struct sender *sender = &flow->sender;
    const bool paced = flow->kind == TCP_BBR;
    const uint64_t unsent = flow->size - sender->delivered - sender->in_flight;
    const uint32_t room = sender->window - min32(sender->in_flight, sender->window);
    const uint32_t usual =
        paced
            ? bbr_burst(&flow->bbr)
            : (uint32_t)fmin(fmax(1.2e-3 * sender->window / sender->smooth_rtt, 2), LONGEST_BURST);
    const bool worth_waiting = room < usual && room < sender->window / 3 && room < unsent &&
                               sender->phase < PHASE_RECOVERY && now < flow->paced_until + 1e-3;
    flow->send_at = INFINITY;
    if (!room || !unsent || worth_waiting)
        return;
    if (now >= flow->paced_until) {
        flow->burst = (uint32_t)fmin(paced ? min32(room, usual) : room, (double)unsent);
        flow->paced_until = now + (paced ? flow->burst / flow->bbr.pace : 0);
    }
    if (paced)
        flow->send_at = flow->paced_until;
}

static struct segment *send_segment(struct flow *flow, double now, struct segment **spare)
{
    struct sender *sender = &flow->sender;
    const bool is_repair = flow->repairs.first;
    struct segment *segment = is_repair ? take_first(&flow->repairs) : *spare;
    if (!is_repair)
        *spare = segment->next;
    if (!sender->in_flight && !flow->holes)
        flow->delivered_at = flow->newest_sent_at = now;
    *segment = (struct segment){.flow = flow,
                                .data = is_repair ? segment->data : flow->next_data++,
                                .sent_at = now,
                                .delivered = sender->delivered,
                                .delivered_at = flow->delivered_at,
                                .newest_sent_at = flow->newest_sent_at,
                                .is_repair = is_repair};
    append(&flow->flight, segment);
    sender->in_flight++;
    flow->alive++;
    flow->burst--;
    flow->active_at = now;
    if (flow->kind != TCP_BBR)
        flow->aimd.sent_since++;
    return segment;
}

double flow_due(const struct flow *flow)
{
    if (flow->burst)
        return flow->active_at;
    return fmin(flow->send_at, flow->next_acked ? flow->next_acked->acked_at : timer_due(flow));
}

struct segment *flow_step(struct flow *flow, double now, struct segment **spare)
{
    if (!flow->burst && flow->next_acked && flow->next_acked->acked_at <= now)
        take_ack(flow, now, spare);
    if (!flow->burst && timer_due(flow) <= now)
        take_time_out(flow);
    if (!flow->burst)
        plan_burst(flow, now);
    return flow->burst ? send_segment(flow, now, spare) : NULL;
}
