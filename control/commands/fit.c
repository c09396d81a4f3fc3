#include "control/traffic/fit/fit.h"
#include "control/cli/interrupt.h"
#include "control/cli/measure.h"
#include "control/cli/trace_options.h"
#include "control/output/accounts.h"
#include "control/output/fit_summary.h"
#include "dataplane/base/file.h"
#include "dataplane/base/util.h"

static void print_summary(const json_t *port, const char *output)
{
    static const struct column columns[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"packets", "packets", FORMAT_COUNT},
        {"rate", "rate_pps", FORMAT_PACKET_RATE},
        {"load", "load", FORMAT_NUMBER},
        {"bytes", "mean_bytes", FORMAT_COUNT},
        {"1 ms", "burstiness.1ms", FORMAT_NUMBER},
        {"10 ms", "burstiness.10ms", FORMAT_NUMBER},
        {"100 ms", "burstiness.100ms", FORMAT_NUMBER},
        {"1 s", "burstiness.1s", FORMAT_NUMBER},
    };
    json_auto_t *rows = lane_rows(port);
    render_text(stdout, "port %s: fitted %.0f packets over %s, and wrote %s",
                json_text_at(port, "name"), json_number_at(port, "packets"),
                format_number(FORMAT_SECONDS, json_number_at(port, "duration_s")).text, output);
    render_table(stdout, columns, COUNT_OF(columns), rows);
    render_text(stdout,
                "Under each time is the burstiness in windows of that length: 1 for Poisson "
                "traffic, more for bursts.");
    render_senders(stdout, port);
    if (json_is_true(json_at(port, "reacts")))
        puts("Predictions from this fit put senders that react in the place of its bulk flows.");
    if (*json_text_at(port, "assumed"))
        render_text(stdout, "%s", json_text_at(port, "assumed"));
}

static enum status save(const struct invocation *call, const struct fit *fit,
                        const struct port_config *port, struct error *error)
{
    const char *output = option_text(call, "output");
    char *text AUTO_FREE = fit_text(fit);
    if (!file_write_text(output, text, error))
        return STATUS_FAILED;
    json_auto_t *result = json_pack("{so s[o]}", "file", json_from_bytes(output), "ports",
                                    fit_summary_json(fit, port));
    if (call->json)
        render_json(stdout, result);
    else
        print_summary(json_at(result, "ports.0"), output);
    return STATUS_DONE;
}

static enum status fit_live(const struct invocation *call, const struct config *config,
                            struct error *error)
{
    struct measurement measurement AUTO_MEASUREMENT = {0};
    catch_interrupts();
    const enum status status = measure_one(call, &measurement, error);
    if (status != STATUS_DONE)
        return status;
    const struct observation *seen = measurement.ports;
    if (config_find_port(config, seen->port->name) < 0)
        print_warning("%s has no port %s; the fit is of the forwarder's port and classes",
                      config->origin, seen->port->name);
    return save(call, seen->fit, seen->port, error);
}

static enum status run(const struct invocation *call, struct error *error)
{
    const bool live = call->argument_count == 1;
    if (!option_text(call, "output") || (!live && option_text(call, "interval"))) {
        error_format(error, "weirctl fit: %s",
                     option_text(call, "output")
                         ? "--interval is for the running forwarder; leave it or the trace out"
                         : "needs a file to write; add -o FIT");
        return STATUS_BAD_INPUT;
    }
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    if (config && live)
        return fit_live(call, config, error);
    const struct port_config *port = config ? option_port(call, config, error) : NULL;
    struct trace *trace AUTO_TRACE = port ? option_trace(call, port, error) : NULL;
    if (!trace)
        return STATUS_BAD_INPUT;
    trace_ignore_ids(trace);
    struct fit *fit AUTO_FIT = fit_from_trace(trace, port, error);
    return fit ? save(call, fit, port, error) : STATUS_BAD_INPUT;
}

const struct command fit_command = {
    .name = "fit",
    .arguments = "CONFIG [TRACE...] -o FIT",
    .min_arguments = 1,
    .max_arguments = ANY_NUMBER,
    .summary = "make a small model of bursty traffic",
    .description = "Fits a model to the arrivals in a trace or, without one, at the running "
                   "forwarder. It holds rates, sizes, burstiness at every time scale, and the TCP "
                   "flows with their round trips, but no "
                   "drops, so it serves any buffer, thresholds and rate. Give it to predict, size, "
                   "sweep, compare or report with --traffic.",
    .example = "weirctl fit wan.ini monday.pcap -o monday.fit",
    .options = {{"output", "FIT", "the file to write", 'o'},
                OPTION_INTERVAL,
                OPTION_PORT,
                OPTIONS_TRACE},
    .run = run,
};
