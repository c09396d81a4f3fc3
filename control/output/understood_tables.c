#include "control/output/understood.h"

#include <stdlib.h>
#include <string.h>

#include "control/output/subscribers.h"
#include "dataplane/base/util.h"

static void print_matching(const json_t *classes)
{
    size_t i = 0;
    const json_t *class = NULL, *value = NULL;
    json_array_foreach (classes, i, class) {
        const char *key = NULL;
        char *text AUTO_FREE = must_format("%s:", json_text_at(class, "name"));
        const char *joint = " ";
        json_object_foreach (json_at(class, "matches"), key, value) {
            char *shorter AUTO_FREE = text;
            text = must_format("%s%s%s %s", shorter, joint, key, json_string_value(value));
            joint = "; ";
        }
        if (json_at(class, "default"))
            render_text(stdout, "%s%swhatever matches no class", text, joint);
        else if (*joint == ';')
            render_text(stdout, "%s", text);
    }
}

static void print_table(const struct column columns[], size_t count, const json_t *rows)
{
    bool any = false;
    for (size_t row = 0; row < json_array_size(rows); row++)
        for (size_t i = 1; i < count; i++) {
            const json_t *cell = json_at(json_array_get(rows, row), columns[i].path);
            any |= cell && !json_is_null(cell);
        }
    if (any) {
        putchar('\n');
        render_table(stdout, columns, count, rows);
    }
}

static void spell_switch(json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    if (value)
        json_object_set_new(object, key, json_string(json_is_true(value) ? "on" : "off"));
}

/* A class as the tables below show it: switches as words, and no mention of a plain queue. */
static void make_printable(json_t *class)
{
    spell_switch(class, "exempt");
    spell_switch(class, "ecn");
    spell_switch(json_object_get(class, "tcp"), "ecn");
    if (strcmp(json_text_at(class, "queue"), "fifo") == 0) {
        json_object_del(class, "queue");
        return;
    }
    json_auto_t *defaults = json_pack("{ss ss}", "target_s", "default", "interval_s", "default");
    json_object_update_missing(class, defaults);
}

static void print_queues(const json_t *classes)
{
    static const struct column sharing[] = {
        {"class", "name", FORMAT_TEXT},
        {"weight", "weight", FORMAT_COUNT},
        {"max-rate", "max_rate_bps", FORMAT_BIT_RATE},
        {"max-rate", "max_rate_pps", FORMAT_PACKET_RATE},
        {"limit packets", "limit_packets", FORMAT_COUNT},
        {"limit bytes", "limit_bytes", FORMAT_COUNT},
        {"limit time", "limit_s", FORMAT_SECONDS},
        {"exempt", "exempt", FORMAT_TEXT},
    };
    static const struct column queues[] = {
        {"class", "name", FORMAT_TEXT},
        {"queue", "queue", FORMAT_TEXT},
        {"target", "target_s", FORMAT_SECONDS},
        {"interval", "interval_s", FORMAT_SECONDS},
        {"ecn", "ecn", FORMAT_TEXT},
        {"l4s-threshold", "l4s_threshold_s", FORMAT_SECONDS},
        {"remark", "committed.remark", FORMAT_TEXT},
        {"excess-remark", "excess.remark", FORMAT_TEXT},
    };
    print_table(sharing, COUNT_OF(sharing), classes);
    print_table(queues, COUNT_OF(queues), classes);
}

static void print_senders(const json_t *classes)
{
    static const struct column senders[] = {
        {"class", "name", FORMAT_TEXT},
        {"tcp flows", "tcp.flows", FORMAT_COUNT},
        {"transfer bytes", "tcp.transfer_bytes", FORMAT_COUNT},
        {"rtt from", "tcp.least_rtt_s", FORMAT_SECONDS},
        {"to", "tcp.most_rtt_s", FORMAT_SECONDS},
        {"cubic", "tcp.cubic", FORMAT_PERCENT},
        {"reno", "tcp.reno", FORMAT_PERCENT},
        {"bbr", "tcp.bbr", FORMAT_PERCENT},
        {"ecn", "tcp.ecn", FORMAT_TEXT},
    };
    print_table(senders, COUNT_OF(senders), classes);
}

static void print_classes(const json_t *port)
{
    static const struct column rules[] = {
        {"class", "name", FORMAT_TEXT},
        {"threshold", "threshold", FORMAT_COUNT},
        {"reserve", "reserve", FORMAT_COUNT},
        {"loss-priority", "loss_priority", FORMAT_COUNT},
        {"impatience", "impatience", FORMAT_COUNT},
        {"packet share", "packet_share", FORMAT_PERCENT},
        {"bandwidth share", "bandwidth_share", FORMAT_PERCENT},
    };
    static const struct column meters[] = {
        {"class", "name", FORMAT_TEXT},
        {"cir", "meter.cir_bps", FORMAT_BIT_RATE},
        {"cbs bytes", "meter.cbs", FORMAT_COUNT},
        {"ebs bytes", "meter.ebs", FORMAT_COUNT},
        {"pir", "meter.pir_bps", FORMAT_BIT_RATE},
        {"pbs bytes", "meter.pbs", FORMAT_COUNT},
    };
    static const struct column traffic[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"load", "load", FORMAT_PERCENT},
        {"rate", "rate_pps", FORMAT_PACKET_RATE},
        {"mean bytes", "mean_packet_bytes", FORMAT_NUMBER},
        {"max loss", "max_loss", FORMAT_PROBABILITY},
        {"max wait", "max_wait_s", FORMAT_SECONDS},
        {"max p99 wait", "max_p99_wait_s", FORMAT_SECONDS},
    };
    json_auto_t *lanes = lane_rows(port);
    json_auto_t *classes = json_deep_copy(json_at(port, "classes"));
    for (size_t i = 0; i < json_array_size(classes); i++)
        make_printable(json_array_get(classes, i));
    putchar('\n');
    print_matching(classes);
    print_table(rules, COUNT_OF(rules), classes);
    print_queues(classes);
    print_table(meters, COUNT_OF(meters), classes);
    print_table(traffic, COUNT_OF(traffic), lanes);
    print_senders(classes);
}

static void print_subscribers(const json_t *port)
{
    const double burst_s = json_number_at(port, "subscriber_burst_s");
    printf("\nsubscribers: direction %s, mode %s%s%s\n", json_text_at(port, "direction"),
           json_text_at(port, "subscriber_mode"), burst_s ? ", bursts of " : "",
           burst_s ? format_number(FORMAT_SECONDS, burst_s).text : "");
    render_subscriber_tree(stdout, json_at(port, "subscribers"));
}

void print_understood_port(const json_t *port)
{
    const char *device = json_text_at(port, "device"), *forward = json_text_at(port, "forward");
    render_text(stdout, "port %s: %s%s%s%s", json_text_at(port, "name"),
                *device ? "device " : "no device", device,
                *forward ? "; what arrives leaves by " : "", forward);
    if (json_at(port, "follow_link"))
        render_text(stdout, "its link follows that of %s", forward);
    if (!json_number_at(port, "buffer")) {
        puts("no buffer: packets that leave by it pass straight through");
        return;
    }
    const struct formatted rate = format_port_rate(port);
    render_text(stdout, "rate %s, buffer %.0f packets (live up to %.0f), pushout %s, scheduler %s",
                *rate.text ? rate.text : "of its link", json_number_at(port, "buffer"),
                json_number_at(port, "max_buffer"), json_text_at(port, "pushout"),
                json_text_at(port, "scheduler"));
    render_text(stdout, "overhead %.0f bytes a frame; expected arrivals %s, service %s",
                json_number_at(port, "overhead"), json_text_at(port, "traffic.arrivals"),
                json_text_at(port, "traffic.service"));
    if (json_at(port, "min_use"))
        render_text(stdout, "to be in use at least %s of the time",
                    format_number(FORMAT_PERCENT, json_number_at(port, "min_use")).text);
    print_classes(port);
    if (json_at(port, "subscribers"))
        print_subscribers(port);
}
