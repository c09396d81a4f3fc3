#include "control/output/accounts.h"

#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/config.h"

static bool any_in(const json_t *rows, const char *path)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (json_number_at(json_array_get(rows, i), path) > 0)
            return true;
    return false;
}

void render_accounts(FILE *out, const json_t *port)
{
    static const struct column all[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"offered", "offered", FORMAT_COUNT},
        {"sent", "sent", FORMAT_COUNT},
        {"queued", "queued", FORMAT_COUNT},
        {"meter", "dropped.meter", FORMAT_COUNT},
        {"threshold", "dropped.threshold", FORMAT_COUNT},
        {"full", "dropped.full", FORMAT_COUNT},
        {"pushed out", "dropped.pushed_out", FORMAT_COUNT},
        {"kernel", "dropped.kernel", FORMAT_COUNT},
        {"loss", "loss", FORMAT_PROBABILITY},
        {"wait", "wait_s", FORMAT_SECONDS},
    };
    json_auto_t *rows = lane_rows(port);
    struct column shown[COUNT_OF(all)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(all); i++)
        if (strncmp(all[i].path, "dropped.", 8) != 0 || any_in(rows, all[i].path))
            shown[count++] = all[i];
    const struct formatted rate = format_port_rate(port);
    render_text(out, "port %s: %s%sbuffer %.0f packets, occupancy %.0f, high water %.0f",
                json_text_at(port, "name"), rate.text, *rate.text ? ", " : "",
                json_number_at(port, "buffer"), json_number_at(port, "occupancy"),
                json_number_at(port, "high_water"));
    render_table(out, shown, count, rows);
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
