#include "control/output/comparison.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/units.h"
#include "dataplane/protocol/accounts.h"

static void put_figure(json_t *object, const struct figure *figure, bool wait)
{
    json_object_set_new(object, wait ? "wait_s" : "loss", json_finite(figure->value));
    if (figure->low < figure->high)
        json_object_set_new(object, wait ? "wait_interval_s" : "loss_interval",
                            json_pack("[oo]", json_finite(figure->low), json_finite(figure->high)));
    if (figure->is_bound)
        json_object_set_new(object, "bound", json_true());
}

/* With `colour` COLOURS, the class's wait; else that colour's loss. */
static void put_predictions(json_t *object, const struct comparison *comparison, uint32_t class,
                            uint32_t colour)
{
    const bool wait = colour == COLOURS;
    for (enum model model = 0; model < MODELS; model++) {
        const struct judgement *judgement = &comparison->models[model];
        const __auto_type predicted = &judgement->prediction.classes[class];
        const struct figure *figure = wait ? &predicted->wait_s : &predicted->loss[colour];
        const char *verdict = verdict_names[wait ? judgement->waits[class]
                                                 : judgement->losses[lane_of(class, colour)]];
        if (model == comparison->options.judged)
            json_object_set_new(object, wait ? "wait_verdict" : "verdict", json_string(verdict));
        if (!judgement->made)
            continue;
        json_t *out =
            json_pack("{ss ss}", "method", method_names[figure->method], "verdict", verdict);
        put_figure(out, figure, wait);
        if (model == MODEL_EXPECTED && !wait)
            json_object_set_new(out, "load", json_finite(predicted->load[colour]));
        json_object_set_new(object, model_names[model], out);
    }
}

static void fill_class(json_t *out, const struct comparison *comparison, uint32_t class)
{
    const __auto_type measured = &comparison->measured.classes[class];
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const struct batches *losses = &comparison->seen->batches.losses[lane_of(class, colour)];
        json_t *lane = json_at(out, colour_names[colour]);
        json_object_update_new(lane, json_pack("{sI sI so}", "offered",
                                               (json_int_t)batches_total(losses->whole), "lost",
                                               (json_int_t)batches_total(losses->part), "load",
                                               json_finite(measured->load[colour])));
        /* What was measured is a count, even where it is 0. */
        struct figure loss = measured->loss[colour];
        loss.value = loss.is_bound ? 0 : loss.value;
        loss.is_bound = false;
        put_figure(lane, &loss, false);
        put_predictions(lane, comparison, class, colour);
    }
    json_object_set_new(
        out, "sent",
        json_integer((json_int_t)batches_total(comparison->seen->batches.waits[class].whole)));
    put_figure(out, &measured->wait_s, true);
    put_predictions(out, comparison, class, COLOURS);
}

static json_t *verdict_json(const struct judgement *judgement)
{
    return json_pack("{ss ss?}", "verdict", verdict_names[judgement->verdict], "cause",
                     cause_names[judgement->cause]);
}

json_t *comparison_json(const struct comparison *comparison)
{
    const struct observation *seen = comparison->seen;
    const struct rate rate = seen->port->rate;
    json_t *out = port_outline_json(seen->port);
    for (uint32_t class = 0; class < seen->port->class_count; class ++)
        fill_class(json_array_get(json_at(out, "classes"), class), comparison, class);
    json_object_update_new(
        out,
        json_pack("{sf sf s{sI sI sI sI sI} sI sf ss sf}",
                  rate.unit == RATE_BITS ? "rate_bps" : "rate_pps", rate_per_second(rate),
                  "interval_s", seen->seconds, "outside", "rx_missed",
                  (json_int_t)seen->outside[RX_MISSED], "rx_no_mbuf",
                  (json_int_t)seen->outside[RX_NO_MBUF], "kernel", (json_int_t)seen->kernel_drops,
                  "other_before", (json_int_t)seen->outside[OTHER_BEFORE], "tx_errors",
                  (json_int_t)seen->outside[AFTER_BUFFER], "stalls", (json_int_t)seen->stalls,
                  "stalled_s", seen->stalled_s, "model", model_names[comparison->options.judged],
                  "tolerance", comparison->options.tolerance));
    json_object_update_new(out, verdict_json(&comparison->models[comparison->options.judged]));
    for (enum model model = 0; model < MODELS; model++)
        if (comparison->models[model].made)
            json_object_set_new(out, model_names[model], verdict_json(&comparison->models[model]));
    return out;
}

const struct column loss_columns[] = {
    {"class", "class", FORMAT_TEXT},     {"colour", "colour", FORMAT_TEXT},
    {"offered", "count", FORMAT_COUNT},  {"loss", "measured", FORMAT_NUMBER},
    {"95%", "margin", FORMAT_NUMBER},    {"Poisson", "poisson", FORMAT_NUMBER},
    {"fitted", "fitted", FORMAT_NUMBER}, {"expected", "expected", FORMAT_NUMBER},
    {"verdict", "verdict", FORMAT_TEXT},
};

const struct column wait_columns[] = {
    {"class", "class", FORMAT_TEXT},         {"sent", "count", FORMAT_COUNT},
    {"wait", "measured", FORMAT_NUMBER},     {"95%", "margin", FORMAT_NUMBER},
    {"Poisson", "poisson", FORMAT_NUMBER},   {"fitted", "fitted", FORMAT_NUMBER},
    {"expected", "expected", FORMAT_NUMBER}, {"verdict", "verdict", FORMAT_TEXT},
};

struct figure comparison_figure(const json_t *object, bool wait)
{
    const json_t *value = json_at(object, wait ? "wait_s" : "loss");
    const json_t *interval = json_at(object, wait ? "wait_interval_s" : "loss_interval");
    struct figure figure =
        plain_figure(json_is_number(value) ? json_number_value(value) : NAN, METHOD_FITTED);
    figure.is_bound = json_is_true(json_at(object, "bound"));
    figure.low = interval ? json_number_at(interval, "0") : figure.low;
    figure.high = interval ? json_number_at(interval, "1") : figure.high;
    return figure;
}

static void add_row(json_t *rows, const json_t *class, const char *colour)
{
    const bool wait = !colour;
    const json_t *source = wait ? class : json_at(class, colour);
    json_t *count = json_at(source, wait ? "sent" : "offered");
    if (!json_number_value(count))
        return;
    const enum format format = wait ? FORMAT_SECONDS : FORMAT_PROBABILITY;
    const struct figure measured = comparison_figure(source, wait);
    const struct figure most = bound_figure(measured.high, METHOD_FITTED);
    const bool none = measured.value == 0 && measured.high > 0;
    json_t *row =
        json_pack("{sO ss* sO ss ss sO}", "class", json_at(class, "name"), "colour", colour,
                  "count", count, "measured", format_figure(format, &measured).text, "margin",
                  none ? format_figure(format, &most).text : format_margin(format, &measured).text,
                  "verdict", json_at(source, wait ? "wait_verdict" : "verdict"));
    for (enum model model = 0; model < MODELS; model++) {
        const struct figure figure = comparison_figure(json_at(source, model_names[model]), wait);
        if (!isnan(figure.value))
            json_object_set_new(row, model_names[model],
                                json_string(format_figure(format, &figure).text));
    }
    json_array_append_new(rows, row);
}

json_t *comparison_rows(const json_t *port, bool waits)
{
    json_t *rows = json_array();
    size_t i = 0;
    const json_t *class = NULL;
    json_array_foreach (json_at(port, "classes"), i, class)
        for (uint32_t colour = 0; colour < (waits ? 1 : COLOURS); colour++)
            add_row(rows, class, waits ? NULL : colour_names[colour]);
    return rows;
}

static const char *advice_for(const char *cause)
{
    static const char *const advice[] = {
        [CAUSE_BEFORE_BUFFER] = "the buffer never saw those packets; see weirctl stats",
        [CAUSE_LOAD] = "correct the loads, or size from the real ones with weirctl tune",
        [CAUSE_STALLS] =
            "the polling core was held up, which bunches arrivals; give it a CPU of its own",
        [CAUSE_BURSTIER] = "this model would size the buffer too small",
        [CAUSE_SMOOTHER] = "this model would size the buffer too large",
    };
    for (size_t i = CAUSE_NONE + 1; i < COUNT_OF(advice); i++)
        if (strcmp(cause, cause_names[i]) == 0)
            return advice[i];
    return NULL;
}

char *comparison_summary(const json_t *port)
{
    static const char *const titles[MODELS] = {"The Poisson prediction", "The fitted prediction",
                                               "The prediction for the expected traffic"};
    char *text = must_format("%s", json_at(port, "fitted") ? "" : "No packet arrived. ");
    for (enum model model = 0; model < MODELS; model++) {
        const json_t *judgement = json_at(port, model_names[model]);
        const char *verdict = json_text_at(judgement, "verdict"),
                   *cause = json_text_at(judgement, "cause");
        if (!judgement)
            continue;
        char *before AUTO_FREE = text;
        if (*cause)
            text = must_format("%s%s disagrees. Likely cause: %s (%s). ", before, titles[model],
                               cause, advice_for(cause));
        else if (strcmp(verdict, verdict_names[AGREES]) == 0)
            text = must_format("%s%s agrees. ", before, titles[model]);
        else
            text = must_format("%s%s has too few packets to tell. ", before, titles[model]);
    }
    text[strlen(text) - 1] = '\0';
    return text;
}
