#include <string.h>

#include "control/cli/client.h"
#include "control/cli/http.h"
#include "control/output/prediction.h"
#include "control/output/prometheus.h"
#include "control/output/render.h"
#include "control/predict/predict.h"
#include "control/traffic/fit/fit.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/subscriber_report.h"

struct exporter {
    const struct invocation *call;
    const struct fit *fit;
    json_t *shown;     /* the config and link speeds that `predicted` is for */
    json_t *predicted; /* kept, because a prediction may take a simulation */
};

static bool expects_traffic(const struct port_config *port)
{
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++)
        if (port->classes[mark_class(lane)].load[mark_colour(lane)].value > 0)
            return true;
    return false;
}

static json_t *predict_all(const struct config *config, const struct fit *fit)
{
    const struct predict_options options = {.fit = fit, .quick = true};
    struct prediction *prediction AUTO_FREE = must_allocate(1, sizeof *prediction);
    json_t *ports = json_array();
    for (const struct port_config *port = config->ports; port < config->ports + config->port_count;
         port++) {
        struct error error;
        if (!port->buffer || port->rate.unit == RATE_NONE || (!fit && !expects_traffic(port)))
            continue;
        if (predict_port(port, &options, prediction, &error))
            json_array_append_new(ports, prediction_json(port, prediction));
        else
            print_warning("port %s has no prediction: %s", port->name, error.text);
    }
    return json_pack("{so}", "ports", ports);
}

static bool refresh_prediction(struct exporter *exporter, struct error *error)
{
    json_auto_t *shown = NULL;
    if (client_request(exporter->call->socket, "show", NULL, &shown, error) != STATUS_DONE)
        return false;
    if (json_equal(shown, exporter->shown))
        return true;
    struct config *config AUTO_CONFIG = NULL;
    if (client_config(exporter->call->socket, &config, error) != STATUS_DONE)
        return false;
    json_decref(exporter->shown);
    json_decref(exporter->predicted);
    exporter->shown = json_incref(shown);
    exporter->predicted = predict_all(config, exporter->fit);
    return true;
}

/* A reload between two pages may shift the rows, and a scrape must not have one twice. */
static void append_unseen(json_t *rows, const json_t *page, json_t *seen)
{
    size_t i = 0;
    json_t *row = NULL;
    json_array_foreach (page, i, row) {
        if (!json_object_get(seen, json_text_at(row, "name")))
            json_array_append(rows, row);
        json_object_set(seen, json_text_at(row, "name"), json_true());
    }
}

/* Puts every node, and on request every subscriber, in place of the port's count of them. */
static bool add_subscribers(const struct invocation *call, json_t *port, struct error *error)
{
    static const char *const lists[] = {"nodes", "subscribers"};
    json_auto_t *all = json_pack("{s[] s[]}", lists[0], lists[1]);
    json_auto_t *seen = json_pack("{s{} s{}}", lists[0], lists[1]);
    for (int offset = 0, more = true; more; offset += MAX_REPORTED) {
        json_t *query = json_pack("{sO ss si si sb}", "port", json_at(port, "name"), "by", "file",
                                  "top", MAX_REPORTED, "offset", offset, "subscribers",
                                  option_text(call, "subscribers") != NULL);
        json_auto_t *page = NULL;
        if (client_request(call->socket, "subscribers", query, &page, error) != STATUS_DONE)
            return false;
        more = false;
        for (size_t i = 0; i < COUNT_OF(lists); i++) {
            append_unseen(json_at(all, lists[i]), json_at(page, lists[i]), json_at(seen, lists[i]));
            more |= json_array_size(json_at(page, lists[i])) == MAX_REPORTED;
        }
        json_object_update_missing(all, page);
    }
    json_object_set(port, "subscribers", all);
    return true;
}

static bool print_metrics(void *context, FILE *out, struct error *error)
{
    struct exporter *exporter = context;
    json_auto_t *stats = NULL;
    if (!refresh_prediction(exporter, error) ||
        client_request(exporter->call->socket, "stats", NULL, &stats, error) != STATUS_DONE)
        return false;
    size_t i = 0;
    json_t *port = NULL;
    json_array_foreach (json_at(stats, "ports"), i, port)
        if (json_at(port, "subscribers") && !add_subscribers(exporter->call, port, error))
            return false;
    if (exporter->call->json) {
        json_object_set(stats, "predicted", exporter->predicted);
        render_json(out, stats);
    } else {
        prometheus_print(out, stats, exporter->predicted);
    }
    return true;
}

static enum status run(const struct invocation *call, struct error *error)
{
    const char *address = option_text(call, "listen"), *traffic = option_text(call, "traffic");
    if (address && call->json) {
        error_format(error, "weirctl metrics: --listen serves Prometheus text; leave out --json");
        return STATUS_BAD_INPUT;
    }
    struct fit *fit AUTO_FIT = traffic ? fit_read(traffic, error) : NULL;
    if (traffic && !fit)
        return STATUS_BAD_INPUT;
    struct exporter exporter = {.call = call, .fit = fit};
    enum status status = STATUS_DONE;
    if (address)
        status = http_serve(address, print_metrics, &exporter, error);
    else if (!print_metrics(&exporter, stdout, error))
        status = STATUS_FAILED;
    json_decref(exporter.shown);
    json_decref(exporter.predicted);
    return status;
}

const struct command metrics_command = {
    .name = "metrics",
    .summary = "print or serve the counters for Prometheus",
    .description = "Prints the counters and histograms as Prometheus text, with the loss and wait "
                   "that are predicted for the loads in the running config, or for a fit.",
    .example = "weirctl metrics --listen 9612",
    .options = {{"listen", "[HOST:]PORT", "serve them over HTTP, on loopback unless HOST is given",
                 0},
                {"traffic", "FIT", "predict for this fit instead of the config's loads", 0},
                {"subscribers", NULL, "add each subscriber that has had traffic, beside the nodes",
                 0}},
    .run = run,
};
