#include <string.h>

#include "control/cli/interrupt.h"
#include "control/cli/measure.h"
#include "control/output/comparison.h"
#include "dataplane/base/util.h"

static bool read_options(const struct invocation *call, struct compare_options *options,
                         struct error *error)
{
    const char *model = option_text(call, "model");
    const bool has_fit = option_text(call, "traffic");
    options->judged = has_fit ? MODEL_EXPECTED : MODELS;
    if (model)
        for (options->judged = 0; options->judged < MODELS; options->judged++)
            if (strcasecmp(model, model_names[options->judged]) == 0)
                break;
    if (model && options->judged == MODELS)
        return fail(error,
                    "--model: '%s' is not a model; write fitted, poisson, expected or replayed",
                    model);
    if (has_fit && options->judged != MODEL_EXPECTED)
        return fail(error, "--traffic gives the expected traffic; leave out --model %s", model);
    if (!option_fraction(call, "tolerance", &options->tolerance, error))
        return false;
    options->tolerance_given = option_text(call, "tolerance");
    return true;
}

static void print_port(const json_t *port)
{
    char *summary AUTO_FREE = comparison_summary(port);
    const double seconds = json_number_at(port, "interval_s");
    render_text(
        stdout, "port %s: %s, buffer %.0f packets, measured for %s; verdicts are on the %s model",
        json_text_at(port, "name"), format_port_rate(port).text, json_number_at(port, "buffer"),
        format_number(FORMAT_SECONDS, seconds).text, json_text_at(port, "model"));
    for (uint32_t table = 0; table < COMPARISON_TABLES; table++) {
        json_auto_t *rows = comparison_rows(port, table);
        render_table(stdout, comparison_columns, COMPARISON_COLUMNS, rows);
        fputs(json_array_size(rows) ? "\n" : "", stdout);
    }
    render_text(
        stdout,
        "Lost before the buffer: %.0f missed by the NIC, %.0f for want of an mbuf, %.0f "
        "otherwise. Stalls: %.0f, for %s of the time.",
        json_number_at(port, "outside.rx_missed"), json_number_at(port, "outside.rx_no_mbuf"),
        json_number_at(port, "outside.other_before") + json_number_at(port, "outside.kernel"),
        json_number_at(port, "stalls"),
        format_number(FORMAT_PERCENT, json_number_at(port, "stalled_s") / seconds).text);
    render_text(stdout, "%s", summary);
    render_text(stdout, "%s", comparison_assumed(port));
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct compare_options options = {.tolerance = DEFAULT_TOLERANCE};
    const char *traffic = option_text(call, "traffic");
    struct fit *expected AUTO_FIT = traffic ? fit_read(traffic, error) : NULL;
    options.expected = expected;
    if ((traffic && !expected) || !read_options(call, &options, error))
        return STATUS_BAD_INPUT;
    struct measurement measurement AUTO_MEASUREMENT = {
        .recording = options.judged == MODEL_REPLAYED ? RECORD_ALWAYS
                     : options.judged == MODELS       ? RECORD_IF_NEEDED
                                                      : RECORD_NEVER};
    catch_interrupts();
    enum status status = (traffic ? measure_one : measure)(call, &measurement, error);
    if (status != STATUS_DONE)
        return status;

    json_auto_t *ports = json_array();
    struct comparison *comparison AUTO_FREE = must_allocate(1, sizeof *comparison);
    enum verdict verdict = TOO_FEW;
    for (uint32_t i = 0; i < measurement.count; i++) {
        if (!compare_port(&measurement.ports[i], &options, comparison, error))
            return STATUS_BAD_INPUT;
        json_array_append_new(ports, comparison_json(comparison));
        const struct judgement *judgement = &comparison->models[comparison->options.judged];
        verdict = judgement->verdict > verdict ? judgement->verdict : verdict;
        if (judgement->verdict == DISAGREES)
            error_format(error, "port %s: measurement and model disagree; likely cause: %s",
                         measurement.ports[i].port->name, cause_names[judgement->cause]);
    }
    json_auto_t *result = json_pack("{ss sO}", "verdict", verdict_names[verdict], "ports", ports);
    if (call->json)
        render_json(stdout, result);
    for (uint32_t i = 0; !call->json && i < measurement.count; i++) {
        fputs(i ? "\n" : "", stdout);
        print_port(json_array_get(ports, i));
    }
    return verdict == DISAGREES ? STATUS_NO : STATUS_DONE;
}

const struct command compare_command = {
    .name = "compare",
    .arguments = "",
    .summary = "show measured loss and wait beside their predictions",
    .description =
        "Measures the running forwarder, predicts from the arrivals alone, both as "
        "Poisson traffic and from a fit, and gives each loss and wait a verdict: agrees, "
        "disagrees, or too few packets to tell. On disagreement it names the likely "
        "cause and exits with status 1.",
    .example = "weirctl compare --interval 10s",
    .options = {OPTION_INTERVAL,
                {"model", "NAME",
                 "the one to judge: fitted, poisson, expected (the config's) or replayed", 0},
                {"traffic", "FIT", "judge the prediction from this earlier fit", 0},
                {"tolerance", "SHARE",
                 "how far apart figures may be and still agree (20%; 50% for the loss of TCP)", 0},
                OPTION_PORT},
    .run = run,
};
