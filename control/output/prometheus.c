#include "control/output/prometheus.h"

#include <math.h>
#include <string.h>

#include "control/output/render.h"
#include "dataplane/base/util.h"
#include "dataplane/config/config.h"

enum { MAX_LABELS = 6, FIRST_WAIT_BOUND = 7, LAST_WAIT_BOUND = 35 };

/* What a family has one sample for. */
enum scope { FORWARDER, CORE, PORT, CLASS, LANE, XDP_LANE, NODE, SUBSCRIBER };

struct labels {
    uint32_t count;
    const char *names[MAX_LABELS], *values[MAX_LABELS];
};

struct family {
    const char *name, *type, *help;
    enum scope scope;
    const char *path;
    void (*print)(FILE *out, const struct family *family, const json_t *owner,
                  struct labels labels);
};

static struct labels with(struct labels labels, const char *name, const char *value)
{
    labels.names[labels.count] = name;
    labels.values[labels.count++] = value;
    return labels;
}

static void print_sample(FILE *out, const char *name, const char *suffix, struct labels labels,
                         const json_t *value)
{
    if (!json_is_number(value) && !json_is_boolean(value))
        return;
    fprintf(out, "weir_%s%s", name, suffix);
    for (uint32_t i = 0; i < labels.count; i++) {
        fprintf(out, "%s%s=\"", i ? "," : "{", labels.names[i]);
        for (const char *at = labels.values[i]; *at; at++)
            fprintf(out, strchr("\\\"\n", *at) ? "\\%c" : "%c", *at == '\n' ? 'n' : *at);
        fputs(i + 1 == labels.count ? "\"}" : "\"", out);
    }
    if (json_is_real(value))
        fprintf(out, " %.15g\n", json_real_value(value));
    else
        fprintf(out, " %" JSON_INTEGER_FORMAT "\n",
                json_integer_value(value) + json_is_true(value));
}

static void print_plain(FILE *out, const struct family *family, const json_t *owner,
                        struct labels labels)
{
    print_sample(out, family->name, "", labels, json_at(owner, family->path));
}

static void print_by_reason(FILE *out, const struct family *family, const json_t *owner,
                            struct labels labels)
{
    const char *reason = NULL;
    const json_t *count = NULL;
    json_object_foreach (json_at(owner, family->path), reason, count)
        print_sample(out, family->name, "", with(labels, "reason", reason), count);
}

static void print_with_method(FILE *out, const struct family *family, const json_t *owner,
                              struct labels labels)
{
    const bool is_wait = family->scope == CLASS;
    print_plain(out, family, owner,
                with(labels, "method", json_text_at(owner, is_wait ? "wait_method" : "method")));
}

/* Every scrape has the same bounds, whichever buckets are in use. An infinite one ends the list. */
static void print_bucket(FILE *out, const struct family *family, const json_t *buckets,
                         const char *edge, const char *count, double bound, struct labels labels)
{
    json_int_t total = 0;
    size_t i = 0;
    const json_t *bucket = NULL;
    json_array_foreach (buckets, i, bucket)
        if (json_number_at(bucket, edge) <= bound * (1 + 1e-9))
            total += json_integer_value(json_at(bucket, count));
    char text[32] = "+Inf";
    if (isfinite(bound))
        snprintf(text, sizeof text, "%.12g", bound);
    json_auto_t *value = json_integer(total);
    print_sample(out, family->name, "_bucket", with(labels, "le", text), value);
    if (!isfinite(bound))
        print_sample(out, family->name, "_count", labels, value);
}

static void print_waits(FILE *out, const struct family *family, const json_t *class,
                        struct labels labels)
{
    for (int32_t power = FIRST_WAIT_BOUND; power <= LAST_WAIT_BOUND + 1; power++)
        print_bucket(out, family, json_at(class, family->path), "below_s", "packets",
                     power > LAST_WAIT_BOUND ? INFINITY : ldexp(1e-9, power), labels);
    print_sample(out, family->name, "_sum", labels, json_at(class, "wait_total_s"));
}

static void print_occupancies(FILE *out, const struct family *family, const json_t *port,
                              struct labels labels)
{
    const json_t *buckets = json_at(port, family->path), *bucket = NULL;
    if (!buckets)
        return;
    for (uint32_t end = 1; end <= 2 * MAX_BUFFER; end *= 2)
        print_bucket(out, family, buckets, "to", "arrivals",
                     end > MAX_BUFFER ? INFINITY : end - 1.0, labels);
    double sum = 0;
    size_t i = 0;
    json_array_foreach (buckets, i, bucket)
        sum += json_number_at(bucket, "arrivals") *
               (json_number_at(bucket, "from") + json_number_at(bucket, "to")) / 2;
    json_auto_t *value = json_real(sum);
    print_sample(out, family->name, "_sum", labels, value);
}

static void print_for_port(FILE *out, const struct family *family, const json_t *port)
{
    const struct labels of_port = with((struct labels){0}, "port", json_text_at(port, "name"));
    if (family->scope == PORT) {
        family->print(out, family, port, of_port);
        return;
    }
    size_t i = 0;
    const json_t *class = NULL, *row = NULL;
    if (family->scope == NODE || family->scope == SUBSCRIBER) {
        const bool nodes = family->scope == NODE;
        json_array_foreach (json_at(port, nodes ? "subscribers.nodes" : "subscribers.subscribers"),
                            i, row)
            family->print(out, family, row,
                          with(of_port, nodes ? "node" : "subscriber", json_text_at(row, "name")));
        return;
    }
    json_array_foreach (json_at(port, family->scope == XDP_LANE ? "xdp.classes" : "classes"), i,
                        class) {
        const struct labels labels = with(of_port, "class", json_text_at(class, "name"));
        if (family->scope == CLASS)
            family->print(out, family, class, labels);
        for (uint32_t colour = 0; family->scope != CLASS && colour < COLOURS; colour++)
            family->print(out, family, json_at(class, colour_names[colour]),
                          with(labels, "colour", colour_names[colour]));
    }
}

static void print_family(FILE *out, const struct family *family, const json_t *root)
{
    fprintf(out, "# HELP weir_%1$s %2$s\n# TYPE weir_%1$s %3$s\n", family->name, family->help,
            family->type);
    const struct labels none = {0};
    if (family->scope == FORWARDER) {
        family->print(out, family, root, none);
        return;
    }
    size_t i = 0;
    const json_t *item = NULL;
    json_array_foreach (json_at(root, family->scope == CORE ? "cores" : "ports"), i, item) {
        const struct formatted cpu = format_number(FORMAT_COUNT, json_number_at(item, "cpu"));
        if (family->scope == CORE)
            family->print(out, family, item, with(none, "cpu", cpu.text));
        else
            print_for_port(out, family, item);
    }
}

#define COUNTER(name, help, scope, path)                         \
    {                                                            \
        name "_total", "counter", help, scope, path, print_plain \
    }
#define GAUGE(name, help, scope, path)                \
    {                                                 \
        name, "gauge", help, scope, path, print_plain \
    }

static const struct family measured[] = {
    COUNTER("offered_packets", "Packets offered to the buffer.", LANE, "offered"),
    COUNTER("offered_bytes", "Frame bytes offered to the buffer.", LANE, "offered_bytes"),
    COUNTER("sent_packets", "Packets whose service has started.", LANE, "sent"),
    {"dropped_packets_total", "counter", "Packets dropped by the queue's rules.", LANE, "dropped",
     print_by_reason},
    COUNTER("sent_bytes", "Frame bytes whose service has started.", LANE, "sent_bytes"),
    COUNTER("dropped_bytes", "Frame bytes dropped by the queue's rules.", LANE, "dropped_bytes"),
    COUNTER("marked_packets", "Packets sent with CE.", LANE, "marked"),
    GAUGE("queued_packets", "Packets waiting.", LANE, "queued"),
    GAUGE("threshold_packets", "The occupancy above which excess is dropped.", CLASS, "threshold"),
    {"wait_seconds", "histogram", "Time from arrival to the start of service.", CLASS,
     "wait_histogram", print_waits},
    GAUGE("wait_p99_seconds", "The 99th percentile of all waits so far.", CLASS, "wait_p99_s"),
    GAUGE("reacting_ratio", "The share of recent traffic that reacts.", CLASS,
          "senders.reacting_share"),
    GAUGE("tcp_ratio", "The share that is TCP.", CLASS, "senders.tcp_share"),
    GAUGE("quic_ratio", "The share that looks like QUIC.", CLASS, "senders.quic_share"),
    GAUGE("ecn_ratio", "The share of the bulk flows that use ECN.", CLASS, "senders.ecn_share"),
    GAUGE("bulk_flows", "Flows that carry most of the traffic.", CLASS, "senders.bulk_flows"),
    GAUGE("rtt_low_seconds", "The low end of their round trips.", CLASS, "senders.rtt_s.0"),
    GAUGE("rtt_high_seconds", "The high end of their round trips.", CLASS, "senders.rtt_s.1"),
    COUNTER("wire_seconds", "Time on the wire; its rate is the port's use.", PORT, "wire_s"),
    GAUGE("buffer_packets", "The buffer's size.", PORT, "buffer"),
    GAUGE("occupancy_packets", "Packets in the buffer.", PORT, "occupancy"),
    GAUGE("high_water_packets", "The greatest occupancy so far.", PORT, "high_water"),
    {"found_occupancy_packets", "histogram", "The occupancy that arrivals found.", PORT,
     "occupancy_histogram", print_occupancies},
    GAUGE("rate_bps", "The shaper's rate, in bits a second.", PORT, "rate_bps"),
    GAUGE("rate_pps", "The shaper's rate, in packets a second.", PORT, "rate_pps"),
    GAUGE("link_up", "1 while the link is up.", PORT, "link.up"),
    GAUGE("link_held_down", "1 while follow-link holds it down.", PORT, "link.held_down"),
    GAUGE("subscribers", "Leaves of the port's tree.", PORT, "subscribers.subscriber_count"),
    COUNTER("received_packets", "Packets taken from the device.", PORT, "received"),
    COUNTER("transmitted_packets", "Packets that the device took.", PORT, "transmitted"),
    {"outside_dropped_packets_total", "counter", "Packets lost outside any buffer.", PORT,
     "outside", print_by_reason},
    COUNTER("xdp_ring_lost_packets", "Packets lost at the AF_XDP ring.", XDP_LANE, "ring_lost"),
    COUNTER("stalls", "Long gaps between polls.", CORE, "stalls"),
    COUNTER("stalled_seconds", "Time lost to those gaps.", CORE, "stalled_s"),
    COUNTER("kernel_seconds", "Time in the system calls of its devices.", CORE, "kernel_s"),
    GAUGE("mbufs", "Packet buffers in all pools.", FORWARDER, "mbufs.total"),
    GAUGE("mbufs_in_use", "Packet buffers in rings and buffers.", FORWARDER, "mbufs.in_use"),
    GAUGE("uptime_seconds", "Time since forwarding began.", FORWARDER, "uptime_s"),
};

/* Each stands for a family of nodes and one of subscribers. */
static const struct family of_tree[] = {
    COUNTER("sent_packets", "Packets sent, or passed by the meter.", NODE, "sent"),
    COUNTER("sent_bytes", "Their frame bytes.", NODE, "sent_bytes"),
    COUNTER("dropped_packets", "Packets dropped.", NODE, "dropped"),
    COUNTER("dropped_bytes", "Their frame bytes.", NODE, "dropped_bytes"),
    COUNTER("marked_packets", "Packets sent with CE.", NODE, "marked"),
    COUNTER("excess_packets", "Packets that the meter passed as excess.", NODE, "excess"),
    COUNTER("wait_seconds", "The sum of the waits.", NODE, "wait_total_s"),
    COUNTER("busy_seconds", "Subscribers' time with a packet waiting.", NODE, "busy_s"),
    COUNTER("held_seconds", "Of that, the time held below the plan.", NODE, "held_s"),
    COUNTER("capped_seconds", "Time spent waiting for its own max.", NODE, "capped_s"),
    GAUGE("max_bps", "Its cap, in bits a second on the wire.", NODE, "max_bps"),
};

static void print_tree(FILE *out, const json_t *stats, enum scope scope)
{
    const char *list = scope == NODE ? "subscribers.nodes" : "subscribers.subscribers";
    size_t rows = 0, i = 0;
    const json_t *port = NULL;
    json_array_foreach (json_at(stats, "ports"), i, port)
        rows += json_array_size(json_at(port, list));
    for (i = 0; rows && i < COUNT_OF(of_tree); i++) {
        struct family family = of_tree[i];
        char *name AUTO_FREE =
            must_format("%s_%s", scope == NODE ? "node" : "subscriber", family.name);
        family.name = name;
        family.scope = scope;
        print_family(out, &family, stats);
    }
}

static const struct family modelled[] = {
    {"predicted_loss_ratio", "gauge", "Loss predicted for the expected traffic.", LANE, "loss",
     print_with_method},
    {"predicted_wait_seconds", "gauge", "Mean wait predicted for the expected traffic.", CLASS,
     "wait_s", print_with_method},
};

void prometheus_print(FILE *out, const json_t *stats, const json_t *predicted)
{
    for (size_t i = 0; i < COUNT_OF(measured); i++)
        print_family(out, &measured[i], stats);
    print_tree(out, stats, NODE);
    print_tree(out, stats, SUBSCRIBER);
    for (size_t i = 0; predicted && i < COUNT_OF(modelled); i++)
        print_family(out, &modelled[i], predicted);
}
