#include "control/output/prediction.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/output/subscribers.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/accounts.h"
#include "dataplane/protocol/subscriber_report.h"

static json_t *interval_json(const struct figure *figure)
{
    return json_pack("[oo]", json_finite(figure->low), json_finite(figure->high));
}

static bool has_interval(const struct figure *figure)
{
    return figure->low < figure->high;
}

static void label_figure(json_t *object, const struct figure *figure, const char *method,
                         const char *interval)
{
    json_object_set_new(object, method, json_string(method_names[figure->method]));
    if (has_interval(figure))
        json_object_set_new(object, interval, interval_json(figure));
}

static void set_share(json_t *lane, const char *key, double share)
{
    if (share > 0)
        json_object_set_new(lane, key, json_real(share));
}

void prediction_label(json_t *port, const struct prediction *prediction)
{
    size_t c = 0;
    json_t *class = NULL;
    json_array_foreach (json_at(port, "classes"), c, class) {
        const __auto_type figures = &prediction->classes[c];
        label_figure(class, &figures->wait_s, "wait_method", "wait_interval_s");
        json_object_set_new(class, "wait_p99_s", json_finite(figures->wait_p99_s.value));
        if (!isnan(figures->wait_p99_s.value))
            label_figure(class, &figures->wait_p99_s, "wait_p99_method", "wait_p99_interval_s");
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            json_t *lane = json_at(class, colour_names[colour]);
            label_figure(lane, &figures->loss[colour], "method", "loss_interval");
            if (figures->loss[colour].is_bound)
                json_object_set_new(lane, "bound", json_true());
            set_share(lane, "limit_loss", figures->over_limit[colour]);
            set_share(lane, "aqm_loss", figures->aqm[colour]);
            set_share(lane, "marked_share", figures->marked[colour]);
        }
    }
    json_object_set_new(port, "use", json_finite(prediction->use.value));
    label_figure(port, &prediction->use, "use_method", "use_interval");
    if (prediction->unsettled)
        json_object_set_new(port, "unsettled", json_true());
    if (*prediction->assumed)
        json_object_set_new(port, "assumed", json_from_bytes(prediction->assumed));
}

json_t *prediction_json(const struct port_config *port, const struct prediction *prediction)
{
    json_t *out = port_outline_json(port), *class = NULL;
    size_t c = 0;
    json_array_foreach (json_at(out, "classes"), c, class) {
        json_object_set_new(class, "wait_s", json_finite(prediction->classes[c].wait_s.value));
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            json_t *lane = json_at(class, colour_names[colour]);
            json_object_set_new(lane, "load", json_finite(prediction->classes[c].load[colour]));
            const struct figure *loss = &prediction->classes[c].loss[colour];
            json_object_set_new(lane, "loss",
                                json_finite(loss->is_bound ? loss->high : loss->value));
            if (!prediction->has_cells)
                continue;
            const double evicted = prediction->classes[c].evicted[colour];
            json_object_set_new(lane, "evicted", json_finite(evicted));
            json_object_set_new(lane, "input_loss", json_finite(loss->value - evicted));
            json_object_set_new(lane, "held", json_finite(prediction->classes[c].held[colour]));
        }
    }
    prediction_label(out, prediction);
    return out;
}

void prediction_add_subscribers(json_t *out, const struct port_config *port,
                                struct subscriber_sample *sample)
{
    struct error unused;
    if (sample)
        json_object_set_new(out, "subscribers",
                            subscriber_report(port, NULL, sample, NULL, &unused));
}

json_t *predict_to_json(const struct port_config *port, struct predict_options options,
                        struct error *error)
{
    struct prediction prediction;
    options.subscribers = port->subscribers ? subscriber_sample_create(port->subscribers) : NULL;
    if (!predict_port(port, &options, &prediction, error)) {
        free(options.subscribers);
        return NULL;
    }
    json_t *out = prediction_json(port, &prediction);
    prediction_add_subscribers(out, port, options.subscribers);
    return out;
}

struct formatted format_margin(enum format format, const struct figure *figure)
{
    const double low = figure->low, high = figure->high;
    struct formatted out = {""};
    if (figure->is_bound || !has_interval(figure))
        return out;
    if (high < 1.5 * low)
        snprintf(out.text, sizeof out.text, "+-%.20s",
                 format_number(FORMAT_PERCENT, (high - low) / (high + low)).text);
    else
        snprintf(out.text, sizeof out.text, "%.14s..%.14s", format_number(format, low).text,
                 format_number(format, high).text);
    return out;
}

static json_t *interval_text(const json_t *interval, enum format format)
{
    const struct figure figure = {.low = json_number_at(interval, "0"),
                                  .high = json_number_at(interval, "1")};
    return json_string(format_margin(format, &figure).text);
}

static void dress_row(json_t *row)
{
    const json_t *loss = json_at(row, "loss_interval"), *wait = json_at(row, "wait_interval_s");
    if (json_at(row, "bound")) {
        const struct figure bound = bound_figure(json_number_at(loss, "1"), METHOD_APPROXIMATE);
        json_object_set_new(row, "loss",
                            json_string(format_figure(FORMAT_PROBABILITY, &bound).text));
        if (strcmp(json_text_at(row, "method"), method_names[METHOD_APPROXIMATE]) == 0)
            json_object_set_new(row, "method", json_string("bound"));
    } else if (loss) {
        json_object_set_new(row, "loss_margin", interval_text(loss, FORMAT_PROBABILITY));
    }
    if (wait)
        json_object_set_new(row, "wait_margin", interval_text(wait, FORMAT_SECONDS));
    if (!json_is_number(json_at(row, "wait_s")))
        json_object_del(row, "wait_method");
    if (json_is_null(json_at(row, "loss")) || json_at(row, "offered"))
        json_object_del(row, "method");
    /* An interval says that the wait was sampled, and leaves the table room. */
    if (json_at(row, "offered") || wait)
        json_object_set_new(row, "wait_method", json_string(""));
}

json_t *prediction_rows(const json_t *port)
{
    json_t *rows = lane_rows(port);
    for (size_t i = 0; i < json_array_size(rows); i++)
        dress_row(json_array_get(rows, i));
    return rows;
}

static void print_causes(FILE *out, const json_t *row)
{
    static const char *const causes[][2] = {{"limit_loss", "dropped at its limit"},
                                            {"aqm_loss", "dropped by CoDel"},
                                            {"marked_share", "marked CE"}};
    for (size_t i = 0; i < COUNT_OF(causes); i++)
        if (json_at(row, causes[i][0]))
            render_text(out, "Of class %s's %s packets, %s are %s.", json_text_at(row, "class"),
                        json_text_at(row, "colour"),
                        format_number(FORMAT_PROBABILITY, json_number_at(row, causes[i][0])).text,
                        causes[i][1]);
}

void render_prediction(FILE *out, const json_t *port)
{
    static const struct column columns[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"threshold", "threshold", FORMAT_COUNT},
        {"offered", "offered", FORMAT_COUNT},
        {"load", "load", FORMAT_NUMBER},
        {"loss", "loss", FORMAT_PROBABILITY},
        {"95%", "loss_margin", FORMAT_NUMBER},
        {"method", "method", FORMAT_TEXT},
        {"at input", "input_loss", FORMAT_PROBABILITY},
        {"evicted", "evicted", FORMAT_PROBABILITY},
        {"held", "held", FORMAT_NUMBER},
        {"wait", "wait_s", FORMAT_SECONDS},
        {"95%", "wait_margin", FORMAT_NUMBER},
        {"method", "wait_method", FORMAT_TEXT},
        {"p99", "wait_p99_s", FORMAT_SECONDS},
    };
    json_auto_t *rows = prediction_rows(port);
    render_table(out, columns, COUNT_OF(columns), rows);
    for (size_t i = 0; i < json_array_size(rows); i++)
        print_causes(out, json_array_get(rows, i));
    if (json_is_number(json_at(port, "use")))
        render_text(out, "The link is in use for %s of the time.",
                    format_number(FORMAT_PERCENT, json_number_at(port, "use")).text);
    render_text(out, "%s", json_text_at(port, "assumed"));
    if (json_is_object(json_at(port, "subscribers"))) {
        fputc('\n', out);
        render_subscribers(out, json_at(port, "subscribers"));
    }
}
