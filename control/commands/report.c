#include "control/output/report/report.h"
#include "control/cli/measure.h"
#include "control/cli/trace_options.h"
#include "control/compare/replayed.h"
#include "control/traffic/fit/reacting.h"
#include "dataplane/base/file.h"
#include "dataplane/base/util.h"

static enum status publish(const struct invocation *call, const struct report_source *source,
                           struct error *error)
{
    const char *output = option_text(call, "output");
    json_auto_t *report = report_json(source, error);
    if (!report)
        return STATUS_BAD_INPUT;
    if (output) {
        struct atomic_file file;
        if (!atomic_file_open(&file, output, error))
            return STATUS_FAILED;
        report_page(file.stream, report);
        if (!atomic_file_commit(&file, error))
            return STATUS_FAILED;
    }
    if (call->json)
        render_json(stdout, report);
    else
        printf("wrote %s; open it in a browser\n", output);
    return STATUS_DONE;
}

static enum status report_live(const struct invocation *call, struct error *error)
{
    struct measurement measurement AUTO_MEASUREMENT = {.recording = RECORD_IF_NEEDED};
    const enum status status = measure_one(call, &measurement, error);
    if (status != STATUS_DONE)
        return status;
    const struct observation *seen = measurement.ports;
    const struct report_source source = {
        seen->port, measurement.config->origin, "the running forwarder", seen->fit, seen, 1};
    return publish(call, &source, error);
}

/* The trace is also replayed with each buffer on the curves, so that they can be checked by eye. */
static enum status report_trace(const struct invocation *call, struct report_source *source,
                                struct error *error)
{
    uint32_t buffers[MOST_STEPS], count = 1;
    const uint32_t steps = report_buffers(source->port, buffers);
    struct port_config *ports AUTO_FREE = must_allocate(steps, sizeof *ports);
    struct observation *seen AUTO_FREE = must_allocate(steps + 1, sizeof *seen);
    seen[0].port = source->port;
    for (uint32_t i = 0; i < steps; i++) {
        ports[i] = *source->port;
        report_resize(&ports[i], buffers[i]);
        if (buffers[i] != source->port->buffer)
            seen[count++].port = &ports[i];
    }
    struct trace *trace AUTO_TRACE = option_trace(call, source->port, error);
    const bool observed = trace && observe_trace(trace, seen, count, error);
    struct fit *fit AUTO_FIT = seen->fit;
    if (!observed)
        return STATUS_BAD_INPUT;
    /* A replay takes arrivals as fixed, so it measures nothing of senders that react. */
    struct fit_senders *senders AUTO_FREE = must_allocate(1, sizeof *senders);
    if (!fit_senders(fit, source->port, 1, senders, error))
        return STATUS_BAD_INPUT;
    *source = (struct report_source){source->port, source->origin, trace_name(trace),
                                     fit,          seen,           senders->any ? 0 : count};
    return publish(call, source, error);
}

static bool check_usage(const struct invocation *call, struct error *error)
{
    if (!option_text(call, "output") && !call->json)
        return fail(error, "weirctl report: needs a file to write; add -o FILE");
    if (option_text(call, "traffic") && call->argument_count != 1)
        return fail(error, "weirctl report: --traffic goes with a CONFIG and no TRACE");
    if (option_text(call, "interval") && call->argument_count)
        return fail(error, "weirctl report: --interval is for the running forwarder, which has its "
                           "own config; leave out CONFIG");
    return true;
}

static enum status run(const struct invocation *call, struct error *error)
{
    if (!check_usage(call, error))
        return STATUS_BAD_INPUT;
    if (!call->argument_count)
        return report_live(call, error);
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    struct report_source source = {.port = config ? option_port(call, config, error) : NULL,
                                   .origin = call->arguments[0],
                                   .traffic = option_text(call, "traffic")};
    struct fit *fit AUTO_FIT =
        source.port && source.traffic ? fit_read(source.traffic, error) : NULL;
    source.fit = fit;
    if (!source.port || (source.traffic && !fit))
        return STATUS_BAD_INPUT;
    return call->argument_count > 1 ? report_trace(call, &source, error)
                                    : publish(call, &source, error);
}

const struct command report_command = {
    .name = "report",
    .arguments = "[CONFIG [TRACE...]] -o FILE",
    .max_arguments = ANY_NUMBER,
    .summary = "write an HTML page with plots",
    .description = "Writes one self-contained page: loss, wait and use against buffer size, with "
                   "the targets; excess carried and "
                   "wait against threshold, the occupancy distribution, and measured against "
                   "predicted. The traffic is the config's own, a fit's or a trace's; without a "
                   "CONFIG it is measured at the running forwarder.",
    .example = "weirctl report wan.ini monday.pcap -o monday.html",
    .options = {{"output", "FILE", "the page to write", 'o'},
                {"traffic", "FIT", "traffic from a file that `weirctl fit` wrote", 0},
                OPTION_INTERVAL,
                OPTION_PORT,
                OPTIONS_TRACE},
    .run = run,
};
