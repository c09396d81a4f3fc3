#include "tools/weirgen/summary.h"

#include "control/output/render.h"
#include "dataplane/base/util.h"

json_t *summary_json(const struct tally *tally, const struct port_config *port, bool has_sink,
                     uint64_t duration_ns, const struct times *late)
{
    const double seconds = (double)duration_ns / (double)NS_PER_SECOND;
    json_t *summary = json_pack("{s[o]sIsfso}", "ports", tally_json(tally, port, has_sink),
                                "offered", (json_int_t)tally->offered, "duration_s", seconds,
                                "rate_pps", json_finite((double)tally->offered / seconds));
    if (late)
        json_object_set_new(summary, "late", times_json(late));
    if (has_sink) {
        json_object_set_new(summary, "received", json_integer((json_int_t)tally->received));
        json_object_set_new(summary, "foreign", json_integer((json_int_t)tally->foreign));
    }
    return summary;
}

static struct formatted figure(const json_t *summary, const char *path, enum format format)
{
    return format_number(format, json_number_at(summary, path));
}

void summary_print(FILE *out, const json_t *summary)
{
    static const struct column columns[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"offered", "offered", FORMAT_COUNT},
        {"received", "received", FORMAT_COUNT},
        {"loss", "loss", FORMAT_PROBABILITY},
        {"reordered", "reordered", FORMAT_COUNT},
        {"marked", "marked", FORMAT_COUNT},
        {"latency", "latency.mean_s", FORMAT_SECONDS},
        {"median", "latency.median_s", FORMAT_SECONDS},
        {"99%", "latency.p99_s", FORMAT_SECONDS},
    };
    json_t *rows = lane_rows(json_array_get(json_object_get(summary, "ports"), 0));
    render_table(out, columns, COUNT_OF(columns), rows);
    json_decref(rows);

    fputc('\n', out);
    render_text(out, "%s frames in %s: %s.", figure(summary, "offered", FORMAT_COUNT).text,
                figure(summary, "duration_s", FORMAT_SECONDS).text,
                figure(summary, "rate_pps", FORMAT_PACKET_RATE).text);
    if (json_at(summary, "late.p99_s"))
        render_text(out, "99%% left within %s of their time, and the latest within %s.",
                    figure(summary, "late.p99_s", FORMAT_SECONDS).text,
                    figure(summary, "late.max_s", FORMAT_SECONDS).text);
    if (json_integer_value(json_object_get(summary, "foreign")) > 0)
        render_text(out, "Frames from other senders, which were ignored: %s.",
                    figure(summary, "foreign", FORMAT_COUNT).text);
}
