#include "control/output/comparison.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/config/units.h"
#include "dataplane/protocol/accounts.h"

static void put_figure(json_t *object, const struct figure *figure, bool wait)
{
    json_object_set_new(object, wait ? "wait_s" : "loss",
                        json_finite(figure->is_bound ? figure->high : figure->value));
    if (figure->low < figure->high)
        json_object_set_new(object, wait ? "wait_interval_s" : "loss_interval",
                            json_pack("[oo]", json_finite(figure->low), json_finite(figure->high)));
    if (figure->is_bound)
        json_object_set_new(object, "bound", json_true());
}

/* The figures that have no verdict. With `colour` COLOURS, the class's; else that colour's. */
static void put_details(json_t *object, const struct prediction *figures, uint32_t class,
                        uint32_t colour)
{
    const __auto_type own = &figures->classes[class];
    json_object_update_new(
        object, colour == COLOURS
                    ? json_pack("{so}", "wait_p99_s", json_finite(own->wait_p99_s.value))
                    : json_pack("{so so so}", "limit_loss", json_finite(own->over_limit[colour]),
                                "aqm_loss", json_finite(own->aqm[colour]), "marked_share",
                                json_finite(own->marked[colour])));
}

/* With `colour` COLOURS, the class's wait; else that colour's loss. */
static void put_predictions(json_t *object, const struct comparison *comparison, uint32_t class,
                            uint32_t colour)
{
    const bool wait = colour == COLOURS;
    put_details(object, &comparison->measured, class, colour);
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
        put_details(out, &judgement->prediction, class, colour);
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

static json_t *gap_json(const struct port_config *port, const struct gap *gap)
{
    const bool wait = gap->colour == COLOURS;
    json_t *measured = json_object(), *predicted = json_object();
    put_figure(measured, &gap->measured, wait);
    put_figure(predicted, &gap->predicted, wait);
    return json_pack("{ss ss? so so}", "class", port->classes[gap->class].name, "colour",
                     wait ? NULL : colour_names[gap->colour], "measured", measured, "predicted",
                     predicted);
}

static json_t *model_json(const struct port_config *port, const struct judgement *judgement)
{
    const bool sizes_wrongly = judgement->loses_more != judgement->loses_less;
    json_t *out = verdict_json(judgement);
    json_object_update_new(
        out, json_pack("{so so so* ss*}", "use", json_finite(judgement->prediction.use.value),
                       "assumed", json_from_bytes(judgement->prediction.assumed), "furthest",
                       judgement->has_gap ? gap_json(port, &judgement->gap) : NULL, "loss_is",
                       !sizes_wrongly          ? NULL
                       : judgement->loses_more ? "understated"
                                               : "overstated"));
    return out;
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
    json_object_set_new(out, "use", json_finite(comparison->measured.use.value));
    json_object_update_new(out, verdict_json(&comparison->models[comparison->options.judged]));
    for (enum model model = 0; model < MODELS; model++)
        if (comparison->models[model].made)
            json_object_set_new(out, model_names[model],
                                model_json(seen->port, &comparison->models[model]));
    return out;
}

/* A table leaves out the columns that none of its rows has. */
const struct column comparison_columns[] = {
    {"class", "class", FORMAT_TEXT},         {"colour", "colour", FORMAT_TEXT},
    {"figure", "figure", FORMAT_TEXT},       {"offered", "offered", FORMAT_COUNT},
    {"sent", "sent", FORMAT_COUNT},          {"loss", "loss", FORMAT_NUMBER},
    {"wait", "wait", FORMAT_NUMBER},         {"measured", "measured", FORMAT_NUMBER},
    {"95%", "margin", FORMAT_NUMBER},        {"Poisson", "poisson", FORMAT_NUMBER},
    {"fitted", "fitted", FORMAT_NUMBER},     {"expected", "expected", FORMAT_NUMBER},
    {"replayed", "replayed", FORMAT_NUMBER}, {"verdict", "verdict", FORMAT_TEXT},
};

static struct figure comparison_figure(const json_t *object, bool wait)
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
                  wait ? "sent" : "offered", count, wait ? "wait" : "loss",
                  format_figure(format, &measured).text, "margin",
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

/* A row for `key` of `source`, unless that is 0 as measured and in every model. */
static void add_detail(json_t *rows, const json_t *class, const json_t *source, const char *key,
                       const char *title, enum format format)
{
    json_auto_t *row = json_pack("{ss ss}", "class", json_text_at(class, "name"), "figure", title);
    bool any = false;
    for (enum model model = 0; model <= MODELS; model++) {
        const json_t *value =
            json_at(model < MODELS ? json_at(source, model_names[model]) : source, key);
        any |= json_number_value(value) > 0;
        if (json_is_number(value))
            json_object_set_new(row, model < MODELS ? model_names[model] : "measured",
                                json_string(format_number(format, json_number_value(value)).text));
    }
    if (any)
        json_array_append(rows, row);
}

static void add_details(json_t *rows, const json_t *class)
{
    static const char *const shares[][1 + COLOURS] = {
        {"limit_loss", "dropped at its limit", "excess dropped at its limit"},
        {"aqm_loss", "dropped by CoDel", "excess dropped by CoDel"},
        {"marked_share", "marked CE", "excess marked CE"}};
    add_detail(rows, class, class, "wait_p99_s", "p99 wait", FORMAT_SECONDS);
    for (uint32_t colour = 0; colour < COLOURS; colour++)
        for (size_t i = 0; i < COUNT_OF(shares); i++)
            add_detail(rows, class, json_at(class, colour_names[colour]), shares[i][0],
                       shares[i][1 + colour], FORMAT_PROBABILITY);
}

json_t *comparison_rows(const json_t *port, uint32_t table)
{
    json_t *rows = json_array();
    size_t i = 0;
    const json_t *class = NULL;
    json_array_foreach (json_at(port, "classes"), i, class) {
        for (uint32_t colour = 0; table == LOSS_TABLE && colour < COLOURS; colour++)
            add_row(rows, class, colour_names[colour]);
        if (table == WAIT_TABLE)
            add_row(rows, class, NULL);
        if (table == DETAIL_TABLE)
            add_details(rows, class);
    }
    if (table == DETAIL_TABLE)
        add_detail(rows, NULL, port, "use", "use of the link", FORMAT_PERCENT);
    return rows;
}

static const char *advice_for(const char *cause)
{
    static const char *const advice[] = {
        [CAUSE_BEFORE_BUFFER] = " (the buffer never saw those packets; see weirctl stats)",
        [CAUSE_LOAD] =
            " (correct the loads or tcp-flows, or size from the real ones with weirctl tune)",
        [CAUSE_STALLS] =
            " (the polling core was held up, which bunches arrivals; give it a CPU of its own)",
        [CAUSE_BURSTIER] = "",
        [CAUSE_SMOOTHER] = "",
        [CAUSE_REACTS] = " (they slow down as the queue fills, and this model's arrivals do not)",
        [CAUSE_OTHER_SENDERS] = (" (BBR, other round trips, or flows that are held back elsewhere; "
                                 "the tcp keys override what a fit assumes)"),
        [CAUSE_NO_FLOWS] = " (this model cannot know which flow or subscriber a packet belongs to)",
        [CAUSE_HISTORY] = (" (a replay starts empty, so it cannot show a queue that already stood; "
                           "a longer --interval helps)"),
    };
    for (size_t i = CAUSE_NONE + 1; i < COUNT_OF(advice); i++)
        if (strcmp(cause, cause_names[i]) == 0)
            return advice[i];
    return "";
}

static char *disagreement(const json_t *judgement)
{
    const json_t *gap = json_at(judgement, "furthest");
    const char *cause = json_text_at(judgement, "cause"), *colour = json_text_at(gap, "colour");
    const char *loss_is = json_text_at(judgement, "loss_is");
    const enum format format = *colour ? FORMAT_PROBABILITY : FORMAT_SECONDS;
    const struct figure predicted = comparison_figure(json_at(gap, "predicted"), !*colour);
    const struct figure measured = comparison_figure(json_at(gap, "measured"), !*colour);
    char *figures AUTO_FREE =
        must_format(": class %s's %s%s is %s, against %s predicted", json_text_at(gap, "class"),
                    colour, *colour ? " loss" : "wait", format_figure(format, &measured).text,
                    format_figure(format, &predicted).text);
    return must_format("disagrees%s. Likely cause: %s%s.%s", gap ? figures : "", cause,
                       advice_for(cause),
                       !*loss_is                             ? ""
                       : strcmp(loss_is, "understated") == 0 ? " It understates the loss."
                                                             : " It overstates the loss.");
}

char *comparison_summary(const json_t *port)
{
    static const char *const titles[MODELS] = {"The Poisson prediction", "The fitted prediction",
                                               "The prediction for the expected traffic",
                                               "The replay of the recorded arrivals"};
    char *text = must_format("%s", json_at(port, "fitted") ? "" : "No packet arrived. ");
    for (enum model model = 0; model < MODELS; model++) {
        const json_t *judgement = json_at(port, model_names[model]);
        if (!judgement)
            continue;
        const bool agrees = strcmp(json_text_at(judgement, "verdict"), verdict_names[AGREES]) == 0;
        char *before AUTO_FREE = text;
        char *finding AUTO_FREE =
            *json_text_at(judgement, "cause")
                ? disagreement(judgement)
                : must_format("%s", agrees ? "agrees." : "has too few packets to tell.");
        text = must_format("%s%s %s ", before, titles[model], finding);
    }
    text[strlen(text) - 1] = '\0';
    return text;
}

const char *comparison_assumed(const json_t *port)
{
    return json_text_at(json_at(port, json_text_at(port, "model")), "assumed");
}
