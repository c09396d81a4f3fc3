#include "control/run/traffic.h"

#include "control/run/run.h"
#include "dataplane/config/derived.h"

bool traffic_start(struct traffic *traffic, const struct port_config *port,
                   const struct given_traffic *given, uint64_t seed, struct error *error)
{
    struct port_config steady = *port;
    for (struct class_config *class = steady.classes; class < steady.classes + port->class_count;
         class ++)
        if (class->tcp.transfer_bytes)
            class->load[COMMITTED].value = class->load[EXCESS].value = 0;
    const bool drawn = !given && (port_packet_rate(&steady) > 0 || !port_has_traffic(port));
    if (drawn && !random_source_init(&traffic->random, &steady, seed, error))
        return false;
    traffic->source = given ? given->source : drawn ? &traffic->random.source : NULL;
    if (!port_fits_models(port) && (drawn || (given && given->source))) {
        traffic->spread = spread_source(traffic->source, port, seed);
        traffic->source = &traffic->spread.source;
    }
    if (port_reacts(port))
        traffic->source = traffic->tcp =
            tcp_source_create(port, traffic->source, given ? given->frames : NULL, seed);
    return traffic->source || fail(error, "port %s has no traffic", port->name);
}

void traffic_end(struct traffic *traffic)
{
    tcp_source_destroy(traffic->tcp);
}

void note_spread(const struct port_config *port, bool any_steady, struct prediction *prediction)
{
    bool by_flow = false;
    for (const struct class_config *class = port->classes;
         class < port->classes + port->class_count; class ++)
        by_flow |= class->queue != QUEUE_FIFO || class->l4s_threshold_s;
    if (any_steady && by_flow)
        prediction_note(
            prediction,
            "Traffic that does not react is taken as one flow in each class%s, without ECN.",
            port->subscribers ? " of a subscriber" : "");
    if (port->subscribers)
        prediction_note(prediction,
                        "Traffic is taken to be spread evenly over the %u subscriber%s; replay a "
                        "capture to see them as they are.",
                        spread_count(port), spread_count(port) == 1 ? "" : "s");
}

bool transfers_overload(const struct port_config *port)
{
    double load = 0;
    for (uint32_t c = 0; c < port->class_count; c++)
        if (port->classes[c].tcp.transfer_bytes)
            load += class_load(port, c, COMMITTED) + class_load(port, c, EXCESS);
    return load > 1;
}

void note_senders(const struct traffic *traffic, const struct port_config *port,
                  const struct tcp_counts *start, double seconds, struct prediction *prediction)
{
    enum { CYCLES_TO_TELL = 3, TRANSFERS_TO_TELL = 1000, BBR_CYCLE_S = 10 };
    const struct tcp_counts end = tcp_source_counts(traffic->tcp);
    prediction_note(
        prediction,
        "TCP senders are modelled on Linux's, with this port as their only bottleneck.");
    bool guessed = false;
    for (uint32_t c = 0; c < port->class_count; c++) {
        prediction->classes[c].reacts = class_reacts(&port->classes[c]);
        guessed |= prediction->classes[c].reacts && !port->classes[c].tcp.least_rtt_s;
    }
    if (guessed)
        prediction_note(prediction, "Where tcp-rtt is not given, it is taken as %s.",
                        format_number(FORMAT_SECONDS, USUAL_RTT_S).text);

    const uint64_t transfers = end.transfers - start->transfers;
    const char *doubt = NULL;
    if (end.transfers && transfers_overload(port))
        doubt = "an overload of transfers never settles, and loses more the longer it lasts";
    else if (end.open_transfers > start->open_transfers + transfers / 20 + 100)
        doubt = "transfers start faster than they end";
    else if (end.transfers && transfers < TRANSFERS_TO_TELL)
        doubt = "it saw too few transfers";
    else if (end.reductions - start->reductions < CYCLES_TO_TELL * end.aimd_flows ||
             (end.bbr_flows && seconds < BBR_CYCLE_S))
        doubt = "the flows' windows went through too few cycles";
    if (doubt)
        prediction_unsettle(prediction, doubt);
}
