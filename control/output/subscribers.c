#include "control/output/subscribers.h"

#include <string.h>

#include "dataplane/base/util.h"

/* Bursts fill any node for moments; that is no reason to buy another. */
static const double NOTEWORTHY_SHARE = 0.05;

static json_t *shown_rows(const json_t *report, const char *list, bool recent)
{
    /* A report on one subscriber has no "active", and shows it even if it is quiet. */
    const bool hides_quiet = recent && json_at(report, "active");
    json_t *out = json_array(), *row = NULL;
    size_t i = 0;
    json_array_foreach (json_at(report, list), i, row) {
        if (hides_quiet && !json_number_at(row, "recent.sent") &&
            !json_number_at(row, "recent.dropped"))
            continue;
        json_t *shown = json_copy(row);
        if (recent)
            json_object_update(shown, json_at(row, "recent"));
        else if (json_at(row, "recent"))
            json_object_set(shown, "rate_bps", json_at(row, "recent.rate_bps"));
        json_array_append_new(out, shown);
    }
    return out;
}

static void render_rows(FILE *out, const json_t *report, bool nodes, bool recent)
{
    const struct column columns[] = {
        {nodes ? "node" : "subscriber", "name", FORMAT_TEXT},
        {"parent", nodes || recent ? "" : "parent", FORMAT_TEXT},
        {nodes ? "max" : "plan", "max_bps", FORMAT_BIT_RATE},
        {"rate", "rate_bps", FORMAT_BIT_RATE},
        {"dropped", "dropped", FORMAT_COUNT},
        {"marked", "marked", FORMAT_COUNT},
        {"excess", "excess", FORMAT_COUNT},
        {"wait", "wait_s", FORMAT_SECONDS},
        {"held", "held", FORMAT_PERCENT},
        {"at max", nodes ? "capped" : "", FORMAT_PERCENT},
    };
    json_auto_t *shown = shown_rows(report, nodes ? "nodes" : "subscribers", recent);
    fputs(json_array_size(shown) ? "\n" : "", out);
    render_table(out, columns, COUNT_OF(columns), shown);
}

static void render_bottleneck(FILE *out, const json_t *bottleneck)
{
    const char *node = json_text_at(bottleneck, "node");
    const double share = json_number_at(bottleneck, "held");
    if (share >= NOTEWORTHY_SHARE)
        render_text(out,
                    "\nUpgrade %s%s first: it held its subscribers below their plans for %s of "
                    "their busy time.",
                    *node ? "node " : "the port", node, format_number(FORMAT_PERCENT, share).text);
}

static void render_report(FILE *out, const json_t *report, bool recent)
{
    render_rows(out, report, true, recent);
    render_rows(out, report, false, recent);
    render_bottleneck(out, json_at(report, recent ? "recent_bottleneck" : "bottleneck"));
    if (strcmp(json_text_at(report, "mode"), "police") == 0)
        render_text(out, "\nThese are the meters' counts. Loss and wait in the buffer are counted "
                         "by class.");
}

void render_subscribers(FILE *out, const json_t *report)
{
    const json_t *active = json_at(report, "active"), *interval = json_at(report, "interval_s");
    render_text(out, "port %s: subscribers %.0f%s%s, nodes %.0f; counts over %s%s%s",
                json_text_at(report, "name"), json_number_at(report, "subscriber_count"),
                active ? ", with traffic " : "",
                active ? format_number(FORMAT_COUNT, json_number_value(active)).text : "",
                json_number_at(report, "node_count"),
                format_number(FORMAT_SECONDS, json_number_at(report, "time_s")).text,
                interval ? ", rates over the last " : "",
                interval ? format_number(FORMAT_SECONDS, json_number_value(interval)).text : "");
    render_report(out, report, false);
}

void render_recent_subscribers(FILE *out, const json_t *report)
{
    if (json_at(report, "interval_s"))
        render_report(out, report, true);
}
