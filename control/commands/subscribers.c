#include <string.h>

#include "control/cli/client.h"
#include "control/cli/interrupt.h"
#include "control/output/subscribers.h"
#include "dataplane/protocol/subscriber_report.h"

/* Asks each port in `reports` again, and replaces its report. */
static enum status ask_again(const struct invocation *call, json_t *reports, const json_t *query,
                             struct error *error)
{
    size_t i = 0;
    const json_t *first = NULL;
    json_array_foreach (reports, i, first) {
        json_t *request = json_deep_copy(query), *report = NULL;
        json_object_set(request, "port", json_at(first, "name"));
        json_object_set(request, "since_s", json_at(first, "time_s"));
        const enum status status =
            client_request(call->socket, "subscribers", request, &report, error);
        if (status != STATUS_DONE)
            return status;
        json_array_set_new(reports, i, report);
    }
    return STATUS_DONE;
}

/* A port that refuses, as one does that lacks the name, counts only if all do. */
static enum status ask_ports(const struct invocation *call, json_t *reports, const json_t *query,
                             struct error *error)
{
    json_auto_t *stats = NULL;
    enum status status = client_request(call->socket, "stats", NULL, &stats, error);
    if (status != STATUS_DONE)
        return status;
    const char *wanted = option_text(call, "port");
    error_format(error,
                 "weirctl subscribers: no port%s%.64s has subscribers; see the key "
                 "`subscribers`",
                 wanted ? " called " : "", wanted ? wanted : "");
    size_t i = 0;
    const json_t *port = NULL;
    json_array_foreach (json_at(stats, "ports"), i, port) {
        if (!json_at(port, "subscribers") ||
            (wanted && strcasecmp(wanted, json_text_at(port, "name")) != 0))
            continue;
        json_t *request = json_deep_copy(query), *report = NULL;
        json_object_set(request, "port", json_at(port, "name"));
        status = client_request(call->socket, "subscribers", request, &report, error);
        if (status == STATUS_FAILED)
            return status;
        if (report)
            json_array_append_new(reports, report);
    }
    return json_array_size(reports) ? STATUS_DONE : STATUS_BAD_INPUT;
}

static void print_reports(const json_t *reports, bool recent)
{
    size_t i = 0;
    const json_t *report = NULL;
    json_array_foreach (reports, i, report) {
        fputs(i ? "\n" : "", stdout);
        if (recent && json_at(report, "interval_s")) {
            render_text(stdout, "port %s: over the last %s", json_text_at(report, "name"),
                        format_number(FORMAT_SECONDS, json_number_at(report, "interval_s")).text);
            render_recent_subscribers(stdout, report);
        } else {
            render_subscribers(stdout, report);
        }
    }
}

static enum status run(const struct invocation *call, struct error *error)
{
    const char *by = option_text(call, "by");
    const bool recent = option_text(call, "interval");
    uint64_t top = 10;
    /* The forwarder ranks by the interval if there is one, and only the rate is shown over it. */
    double seconds = !by || strcasecmp(by, "rate") == 0 ? 0.5 : 0;
    if (!option_count(call, "top", 0, MAX_REPORTED, &top, error) ||
        !option_seconds(call, "interval", &seconds, error))
        return STATUS_BAD_INPUT;
    json_auto_t *query =
        json_pack("{si so* so* so*}", "top", (int)top, "by", by ? json_from_bytes(by) : NULL,
                  "name", call->argument_count ? json_from_bytes(call->arguments[0]) : NULL,
                  "since_s", seconds ? json_real(0) : NULL);
    json_auto_t *result = json_pack("{s[]}", "ports");
    json_t *reports = json_at(result, "ports");
    enum status status = ask_ports(call, reports, query, error);
    if (status == STATUS_DONE && seconds) {
        catch_interrupts();
        sleep_seconds(seconds);
        status = ask_again(call, reports, query, error);
    }
    if (status == STATUS_DONE && call->json)
        render_json(stdout, result);
    else if (status == STATUS_DONE)
        print_reports(reports, recent);
    return status;
}

const struct command subscribers_command = {
    .name = "subscribers",
    .arguments = "[NAME]",
    .max_arguments = 1,
    .summary = "show the busiest subscribers, and which node to upgrade",
    .description =
        "Shows the busiest nodes and subscribers: the rate on the wire just now, and the drops, "
        "marks and mean wait since the start. `held` is the share of a subscriber's busy time in "
        "which something above it kept it below its plan, and `at max` the share of all time that "
        "a node was full. A node's figures are sums over its subscribers. With a NAME it shows "
        "that subscriber or node, what is above it, and the busiest below it.",
    .example = "weirctl subscribers north --top 20 --by held",
    .options = {{"top", "N", "how many nodes, and how many subscribers (10)", 0},
                {"by", "ORDER", "rate (the default), drops, wait, held or file", 0},
                {"interval", "TIME", "watch this long, and give every figure for that time", 0},
                {"port", "NAME", "only this port", 0}},
    .run = run,
};
