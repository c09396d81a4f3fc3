/*
 * A bulk flow is modelled as a sender that always has data only if this link is what holds it back.
 * The arrivals alone decide that: a flow that is held elsewhere leaves the link room to spare.
 */
#include "control/traffic/fit/reacting.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/format.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/units.h"

/* Offered loads, over what the link can carry. */
#define FULL 0.95
#define BRIMMING 0.985
#define LITTLE_OVER 1.1
#define MOST_REACTING 1.5 /* senders that react never keep up more */

/* Shares. */
#define NOTABLE 0.05
#define MOST 0.5
#define NEARLY_ALL 0.75

enum { ASSUMED_FLOWS = 4, LASTING_S = 3, STRETCHES = 32, FEWEST_STRETCHES = 8 };

/* A fit's traffic on one port, by the fit's classes, as fractions of that port's rate. */
struct loads {
    const struct fit *fit;
    const struct port_config *port;
    uint8_t classes[MAX_CLASSES];
    double all[MAX_CLASSES], long_frames[MAX_CLASSES];
    struct total long_totals[MAX_CLASSES];
};

static bool find_loads(const struct fit *fit, const struct port_config *port, double scale,
                       struct loads *loads, struct error *error)
{
    *loads = (struct loads){.fit = fit, .port = port};
    for (const struct part *part = fit->outline; part < fit->outline + fit->outline_count; part++) {
        const uint32_t class = kind_class(part->kind);
        const struct total total = {(double)part->packets, (double)part->packets * part->length};
        const double load = scale * fit_load(fit, port, total);
        loads->all[class] += load;
        if (part->length < LONG_FRAME)
            continue;
        loads->long_frames[class] += load;
        loads->long_totals[class].packets += total.packets;
        loads->long_totals[class].bytes += total.bytes;
    }
    return fit_match_classes(fit, port, loads->classes, error);
}

static uint32_t long_length(const struct loads *loads, uint32_t class)
{
    const struct total total = loads->long_totals[class];
    return total.packets ? (uint32_t)lround(total.bytes / total.packets) : LONG_FRAME;
}

/* The load of a class's bulk flows while they ran. */
static double bulk_load(const struct loads *loads, uint32_t class)
{
    const struct react_summary *seen = &loads->fit->senders[class].seen;
    return seen->bulk_time ? loads->long_frames[class] * seen->bulk_share / seen->bulk_time : 0;
}

/* How much of another class's load stands in the way of one that offers `load`. */
static double in_the_way(const struct port_config *port, uint32_t class, double load,
                         uint32_t other, double other_load)
{
    const struct class_config *classes = port->classes;
    bool same_step = true;
    for (uint32_t i = min32(class, other); i <= max32(class, other); i++)
        same_step &= classes[i].weight > 0;
    if (same_step)
        return fmin(other_load, LITTLE_OVER * load * classes[other].weight / classes[class].weight);
    if (other <= class || port->scheduler == SCHEDULER_FIFO)
        return other_load;
    return classes[other].impatience ? fmin(other_load, 1.0 / (classes[other].impatience + 1)) : 0;
}

/* The share of the port's rate that a class's max-rate and meter let through. */
static double class_cap(const struct port_config *port, uint32_t class, uint32_t length)
{
    const struct class_config *own = &port->classes[class];
    const struct rate policed = own->meter.has_ebs ? own->meter.cir : own->meter.pir;
    const struct rate caps[] = {own->max_rate, policed};
    double least = 1;
    for (const struct rate *cap = caps; cap < caps + COUNT_OF(caps); cap++)
        if (cap->unit != RATE_NONE)
            least = fmin(least, rate_per_second(*cap) / (cap->unit == RATE_BITS ? 8 * length : 1) *
                                    port_wire_seconds(port, length));
    return least;
}

/* What a class and those in its way offer while its bulk flows run, over what they can have. */
static double fullness(const struct loads *loads, uint32_t class)
{
    const uint32_t own = loads->classes[class];
    const double load = loads->all[class] +
                        bulk_load(loads, class) * (1 - loads->fit->senders[class].seen.bulk_time);
    double sum = load;
    for (uint32_t i = 0; i < loads->fit->basis.class_count; i++)
        if (i != class)
            sum += in_the_way(loads->port, own, load, loads->classes[i], loads->all[i]);
    return fmax(sum, load / class_cap(loads->port, own, long_length(loads, class)));
}

static bool has_bulk(const struct react_summary *seen)
{
    return seen->bulk_flows > 0 && seen->bulk_share >= NOTABLE;
}

static bool is_held(const struct loads *loads, uint32_t class)
{
    const struct react_summary *seen = &loads->fit->senders[class].seen;
    const bool lasts =
        seen->bulk_time >= NEARLY_ALL ||
        (seen->bulk_share >= MOST && seen->bulk_time * fit_seconds(loads->fit) >= LASTING_S);
    if (!has_bulk(seen) || !lasts || bulk_load(loads, class) > MOST_REACTING)
        return false;
    /* Flows that back off leave a small buffer empty at times, and the fewer they are the more. */
    const double idle = seen->slowed_share >= NOTABLE ? 0.35 / sqrt(seen->bulk_flows) : 0;
    return fullness(loads, class) >= FULL - idle;
}

void fit_learn_senders(struct fit *fit, const struct react_counts *counts,
                       const struct port_config *port)
{
    for (uint32_t i = 0; i < fit->basis.class_count; i++) {
        fit->senders[i].known = react_has_seen(counts, i);
        fit->senders[i].seen = react_summarise(counts, i);
    }
    struct loads loads;
    struct error none;
    if (port->rate.unit == RATE_NONE || !find_loads(fit, port, 1, &loads, &none))
        return;
    for (uint32_t i = 0; i < fit->basis.class_count; i++) {
        struct react_summary *seen = &fit->senders[i].seen;
        /* A capture may be from a faster link. Live, such an overload shows that nothing reacts. */
        const bool floods =
            seen->opaque_share > MOST
                ? bulk_load(&loads, i) > LITTLE_OVER
                : fit->ongoing && loads.all[i] * seen->reacting_share > MOST_REACTING;
        if (floods)
            *seen = (struct react_summary){.tcp_share = seen->tcp_share,
                                           .quic_share = seen->quic_share};
        fit->senders[i].held = is_held(&loads, i);
    }
}

void capture_senders_see(void *context, const struct trace_packet *frame, bool taken)
{
    struct capture_senders *capture = context;
    capture->origin = capture->now ? capture->origin : frame->time;
    if (frame->time >= capture->origin + capture->now)
        capture->now = frame->time - capture->origin + 1;
    /* A capture has one place for all three points, and any frame may answer another. */
    for (enum react_point point = taken ? 0 : REACT_ANSWER; point < REACT_POINTS; point++)
        react_see(&capture->react, point, capture->now, frame->frame, frame->captured,
                  frame->length, frame->mark);
}

bool fit_may_react(const struct fit *fit)
{
    for (const struct part *part = fit->outline; part < fit->outline + fit->outline_count; part++) {
        const struct class_senders *senders = &fit->senders[kind_class(part->kind)];
        if (!senders->known || senders->seen.reacting_share >= NOTABLE)
            return true;
    }
    return false;
}

/*
 * Behind a standing queue each departure brings the next arrival. So the count in a long stretch
 * varies less than Poisson traffic's, though more than a generator's at a constant rate.
 */
static bool is_clocked(const struct fit *fit)
{
    const uint32_t shift = fit->basis.shift + fit->outline_scale;
    const uint64_t first = (fit->start >> shift) + 1,
                   windows = ((fit->end - 1) >> shift) + 1 - first;
    const uint64_t width = windows / STRETCHES + 1, count = windows ? (windows - 1) / width : 0;
    double packets[STRETCHES] = {0}, sum = 0, squares = 0;
    for (const struct part *part = fit->outline; part < fit->outline + fit->outline_count; part++)
        if (part->window >= first && (part->window - first) / width < count)
            packets[(part->window - first) / width] += (double)part->packets;
    if (count < FEWEST_STRETCHES)
        return false;
    for (uint32_t i = 0; i < count; i++) {
        sum += packets[i];
        squares += packets[i] * packets[i];
    }
    const double mean = sum / (double)count, variance = squares / (double)count - mean * mean;
    return variance > 1 && variance < mean / 2;
}

/* What is said of one of the fit's classes, in the name of the port's class that takes it. */
struct choice {
    const struct loads *loads;
    uint32_t class;
    const struct react_summary *seen;
    const struct class_config *given;
    struct fit_senders *senders;
};

static __attribute__((format(printf, 2, 3))) void assume(const struct choice *choice,
                                                         const char *format, ...)
{
    char sentence[320];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    char *all = choice->senders->assumed;
    char *text AUTO_FREE =
        must_format("%sClass %s %s.", *all ? " " : "", choice->given->name, sentence);
    if (strlen(all) + strlen(text) < sizeof choice->senders->assumed)
        memcpy(all + strlen(all), text, strlen(text) + 1);
}

/* Long frames fill the link and no more, which is seldom chance, but no bulk flow was counted. */
static bool is_suspect(const struct choice *choice)
{
    const struct loads *loads = choice->loads;
    const double full = fullness(loads, choice->class);
    return !has_bulk(choice->seen) && full >= FULL && full <= LITTLE_OVER + 0.15 &&
           loads->long_frames[choice->class] >= MOST * full;
}

/* The flows that a class's long frames are taken for, or 0 for none. */
static double choose_flows(const struct choice *choice, double scale)
{
    const struct react_summary *seen = choice->seen;
    const struct class_senders *learnt = &choice->loads->fit->senders[choice->class];
    const double full = fullness(choice->loads, choice->class);
    if (has_bulk(seen) && (learnt->held || (seen->bulk_time >= NEARLY_ALL && full >= FULL))) {
        if (seen->bulk_time < NEARLY_ALL)
            assume(choice,
                   "had bulk flows for %.0f%% of the time, and the figures are for that time",
                   100 * seen->bulk_time);
        if (full < FULL && learnt->held)
            assume(choice, "has bulk flows that are taken to send all that this link allows "
                           "(tcp-flows = 0 overrides that)");
        return fmax(seen->bulk_flows * scale, 1);
    }
    const bool suspect = is_suspect(choice);
    if (suspect && full <= LITTLE_OVER && (!learnt->known || seen->reacting_share >= MOST) &&
        full >= BRIMMING && is_clocked(choice->loads->fit)) {
        assume(choice,
               "keeps the link just full, as senders that react do, but the fit cannot count them: "
               "%d are assumed (tcp-flows overrides that, and 0 means that nothing reacts)",
               ASSUMED_FLOWS);
        return ASSUMED_FLOWS;
    }
    if (seen->reacting_share >= MOST)
        assume(
            choice,
            "is %.0f%% TCP or the like, but no lasting flows filled this link, so it is taken to "
            "arrive as measured; where much is lost or delayed, real senders would slow down "
            "(tcp-flows or tcp-transfer overrides that)",
            100 * seen->reacting_share);
    else if (suspect)
        assume(choice,
               "about fills the link, but %s, so it is taken not to react; if it does, "
               "these figures are wrong (tcp-flows overrides that)",
               learnt->known ? "is not TCP or QUIC and gets no answers"
                             : "the fit holds nothing about its senders");
    return 0;
}

/* Gives the port's class more flows, and whatever about them its config leaves open. */
static void add_flows(const struct choice *choice, double flows)
{
    const struct react_summary *seen = choice->seen;
    struct tcp_config *tcp =
        &choice->senders->port.classes[choice->loads->classes[choice->class]].tcp;
    tcp->flows += (uint32_t)fmin(round(flows), MAX_TCP_FLOWS - tcp->flows);
    tcp->ecn |= !tcp->ecn_given && seen->ecn_share >= MOST;
    if (!choice->given->tcp.most_rtt_s && seen->rtt_low_s) {
        tcp->least_rtt_s =
            tcp->most_rtt_s ? fmin(tcp->least_rtt_s, seen->rtt_low_s) : seen->rtt_low_s;
        tcp->most_rtt_s = fmax(tcp->most_rtt_s, seen->rtt_high_s);
        if (!choice->loads->fit->ongoing)
            assume(choice, "has round trips from a capture, which include any wait that never "
                           "drained (tcp-rtt overrides them)");
    }
}

static void explain(const struct choice *choice, struct tcp_config *tcp)
{
    if (!tcp->most_rtt_s) {
        tcp->least_rtt_s = tcp->most_rtt_s = USUAL_RTT_S;
        assume(choice,
               "shows no round trip, which takes TCP in both directions: %s is assumed "
               "(tcp-rtt overrides that)",
               format_number(FORMAT_SECONDS, USUAL_RTT_S).text);
    }
    if (!tcp->kind_given)
        assume(choice, "is taken to use CUBIC, which a fit cannot tell from BBR (tcp = bbr "
                       "overrides that)");
}

static void choose(const struct choice *choice, double scale)
{
    const struct react_summary *seen = choice->seen;
    const struct tcp_config *given = &choice->given->tcp;
    const uint32_t class = choice->loads->classes[choice->class];
    const double flows =
        given->flows_given || given->transfer_bytes ? 0 : choose_flows(choice, scale);
    double replaced = 0;
    if (flows || given->flows)
        replaced = has_bulk(seen) ? seen->bulk_share : is_suspect(choice);
    if (given->transfer_bytes) {
        const bool known = choice->loads->fit->senders[choice->class].known;
        const double transfers = fmax((known ? seen->reacting_share : 1) - replaced, 0);
        choice->senders->port.classes[class].load[COMMITTED].value +=
            transfers * choice->loads->long_frames[choice->class];
        replaced += transfers;
    }
    if (flows || class_reacts(choice->given))
        add_flows(choice, flows);
    const double packets = replaced * choice->loads->long_totals[choice->class].packets;
    if (packets)
        choice->senders->frames[class] =
            (struct tcp_frames){long_length(choice->loads, choice->class),
                                seen->excess_share >= MOST ? EXCESS : COMMITTED};
    choice->senders->rest_packets -= packets;
    /* Fits meet in one class only in a port that has no other, so their shares are weighed. */
    choice->senders->replaced[class] += replaced * choice->loads->long_frames[choice->class];
}

bool fit_senders(const struct fit *fit, const struct port_config *port, double scale,
                 struct fit_senders *senders, struct error *error)
{
    struct loads loads;
    if (!find_loads(fit, port, scale, &loads, error))
        return false;
    *senders = (struct fit_senders){.port = *port, .rest_packets = fit_packets(fit)};
    for (uint32_t i = 0; i < port->class_count; i++)
        memset(senders->port.classes[i].load, 0, sizeof port->classes[i].load);
    double long_frames[MAX_CLASSES] = {0};
    struct choice choice = {.loads = &loads, .senders = senders};
    for (; choice.class < fit->basis.class_count; choice.class ++) {
        choice.seen = &fit->senders[choice.class].seen;
        choice.given = &port->classes[loads.classes[choice.class]];
        long_frames[loads.classes[choice.class]] += loads.long_frames[choice.class];
        if (loads.all[choice.class] > 0)
            choose(&choice, scale);
    }
    for (uint32_t i = 0; i < port->class_count; i++) {
        senders->replaced[i] = long_frames[i] ? senders->replaced[i] / long_frames[i] : 0;
        choice.given = &port->classes[i];
        if (class_reacts(&senders->port.classes[i])) {
            senders->any = true;
            explain(&choice, &senders->port.classes[i].tcp);
        }
    }
    return true;
}
