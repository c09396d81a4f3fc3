#include "control/output/accounts.h"

#include "dataplane/base/util.h"
#include "dataplane/config/config.h"

#define IF_ANY(title, path)               \
    {                                     \
        {title, path, FORMAT_COUNT}, path \
    }

void render_accounts(FILE *out, const json_t *port)
{
    static const struct sparse_column columns[] = {
        {{"class", "class", FORMAT_TEXT}, NULL},
        {{"colour", "colour", FORMAT_TEXT}, NULL},
        {{"offered", "offered", FORMAT_COUNT}, NULL},
        {{"sent", "sent", FORMAT_COUNT}, NULL},
        {{"queued", "queued", FORMAT_COUNT}, NULL},
        IF_ANY("meter", "dropped.meter"),
        IF_ANY("threshold", "dropped.threshold"),
        IF_ANY("limit", "dropped.limit"),
        IF_ANY("full", "dropped.full"),
        IF_ANY("pushed out", "dropped.pushed_out"),
        IF_ANY("aqm", "dropped.aqm"),
        IF_ANY("kernel", "dropped.kernel"),
        IF_ANY("link", "dropped.link"),
        IF_ANY("marked", "marked"),
        {{"loss", "loss", FORMAT_PROBABILITY}, NULL},
        {{"wait", "wait_s", FORMAT_SECONDS}, NULL},
        {{"p99", "wait_p99_s", FORMAT_SECONDS}, NULL},
    };
    json_auto_t *rows = lane_rows(port);
    const struct formatted rate = format_port_rate(port);
    const bool has_use = json_is_number(json_at(port, "use"));
    render_text(out, "port %s: %s%sbuffer %.0f packets, occupancy %.0f, high water %.0f%s%s",
                json_text_at(port, "name"), rate.text, *rate.text ? ", " : "",
                json_number_at(port, "buffer"), json_number_at(port, "occupancy"),
                json_number_at(port, "high_water"), has_use ? ", use " : "",
                has_use ? format_number(FORMAT_PERCENT, json_number_at(port, "use")).text : "");
    render_sparse_table(out, columns, COUNT_OF(columns), rows);
}

void render_senders(FILE *out, const json_t *port)
{
    static const struct column columns[] = {
        {"class", "name", FORMAT_TEXT},
        {"reacts", "senders.reacting_share", FORMAT_PERCENT},
        {"TCP", "senders.tcp_share", FORMAT_PERCENT},
        {"QUIC", "senders.quic_share", FORMAT_PERCENT},
        {"ECN", "senders.ecn_share", FORMAT_PERCENT},
        {"bulk flows", "senders.bulk_flows", FORMAT_NUMBER},
        {"round trip from", "senders.rtt_s.0", FORMAT_SECONDS},
        {"to", "senders.rtt_s.1", FORMAT_SECONDS},
    };
    json_auto_t *rows = json_array();
    size_t i = 0;
    json_t *class = NULL;
    json_array_foreach (json_at(port, "classes"), i, class)
        if (json_number_at(class, "senders.reacting_share") > 0 ||
            json_number_at(class, "senders.bulk_flows") > 0)
            json_array_append(rows, class);
    fputs(json_array_size(rows) ? "\n" : "", out);
    render_table(out, columns, COUNT_OF(columns), rows);
}

static void add_loss(json_t *rows, const json_t *port, const char *reason, const char *class,
                     const char *colour, const json_t *packets)
{
    if (json_number_value(packets) > 0)
        json_array_append_new(rows, json_pack("{sO ss ss* ss* sO}", "port", json_at(port, "name"),
                                              "reason", reason, "class", class, "colour", colour,
                                              "packets", packets));
}

void render_outside_losses(FILE *out, const json_t *stats)
{
    static const struct column columns[] = {
        {"port", "port", FORMAT_TEXT},        {"lost outside the buffer", "reason", FORMAT_TEXT},
        {"class", "class", FORMAT_TEXT},      {"colour", "colour", FORMAT_TEXT},
        {"packets", "packets", FORMAT_COUNT},
    };
    json_auto_t *rows = json_array();
    size_t i = 0, j = 0;
    const json_t *port = NULL, *value = NULL;
    const char *reason = NULL;
    json_array_foreach (json_at(stats, "ports"), i, port) {
        json_object_foreach (json_at(port, "outside"), reason, value)
            add_loss(rows, port, reason, NULL, NULL, value);
        json_array_foreach (json_at(port, "xdp.classes"), j, value)
            for (uint32_t colour = 0; colour < COLOURS; colour++)
                add_loss(rows, port, "XDP ring", json_text_at(value, "name"), colour_names[colour],
                         json_at(json_at(value, colour_names[colour]), "ring_lost"));
    }
    fputs(json_array_size(rows) ? "\n" : "", out);
    render_table(out, columns, COUNT_OF(columns), rows);
}
