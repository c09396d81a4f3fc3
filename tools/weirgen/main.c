/* weirgen: a paced traffic source and counting sink (docs/experiments.md). */
#include <stdlib.h>

#include "control/output/render.h"
#include "dataplane/base/file.h"
#include "dataplane/base/util.h"
#include "tools/weirgen/capture.h"
#include "tools/weirgen/options.h"
#include "tools/weirgen/summary.h"

static int print(const struct options *options, json_t *summary, struct error *error)
{
    if (options->json)
        render_json(stdout, summary);
    else
        summary_print(stdout, summary);
    json_decref(summary);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    error_format(error, "cannot write the results");
    return EXIT_RUN_FAILED;
}

static int write_file(const struct options *options, struct stream *stream, struct tally *tally,
                      struct error *error)
{
    struct atomic_file file;
    uint64_t duration_ns = 0;
    if (!atomic_file_open(&file, options->pcap, error))
        return EXIT_BAD_INPUT;
    if (!capture_write(stream, file.stream, tally, &duration_ns, error)) {
        atomic_file_abandon(&file);
        return EXIT_BAD_INPUT;
    }
    if (!atomic_file_commit(&file, error))
        return EXIT_RUN_FAILED;
    return print(options, summary_json(tally, options->port, false, duration_ns, NULL), error);
}

static void warn_of_lag(const struct pacer *pacer)
{
    const double lag_ns = (double)pacer->late.longest, duration_ns = (double)pacer->duration_ns;
    const double pace = (double)pacer->sent_ns / duration_ns;
    if (pace < 0.9 && lag_ns > 0.1 * duration_ns && lag_ns > 1e8)
        print_warning("this CPU and device kept only %s of the pace; the arrivals were not as "
                      "configured",
                      format_number(FORMAT_PERCENT, pace).text);
}

static int send_live(const struct options *options, struct stream *stream, struct tally *tally,
                     struct error *error)
{
    struct pacer *pacer AUTO_FREE = must_allocate(1, sizeof *pacer);
    pacer->stream = stream;
    pacer->tally = tally;
    pacer->no_catch_up = options->no_catch_up;
    pacer->drain_ns = options->drain_ns;
    /* Frames of an earlier run may still be in the forwarder. */
    tally->run = (uint32_t)(monotonic_ns() % STAMP_RUN_MASK) + 1;
    if (!live_run(&options->live, pacer, error))
        return EXIT_RUN_FAILED;
    warn_of_lag(pacer);
    const int status =
        print(options,
              summary_json(tally, options->port, pacer->has_sink, pacer->duration_ns, &pacer->late),
              error);
    if (pacer->outcome == PACER_DONE)
        return status;
    *error = pacer->error;
    return pacer->outcome == PACER_BAD_STREAM ? EXIT_BAD_INPUT : EXIT_RUN_FAILED;
}

static int run(const struct options *options, struct error *error)
{
    struct stream *stream AUTO_FREE = must_allocate(1, sizeof *stream);
    struct tally *tally AUTO_FREE = must_allocate(1, sizeof *tally);
    tally->class_count = options->port->class_count;
    tally->flows = options->stream.flows;
    uint32_t *expected AUTO_FREE =
        must_allocate(tally->flows, tally->class_count * sizeof *expected);
    tally->expected = expected;
    if (!stream_open(stream, options->port, &options->stream, error)) {
        if (!options->stream.trace)
            error_prepend(error, "%s:%u: ", options->config->origin, options->port->line);
        stream_close(stream);
        return EXIT_BAD_INPUT;
    }
    const int status = (options->pcap ? write_file : send_live)(options, stream, tally, error);
    stream_close(stream);
    return status;
}

int main(int argc, char *argv[])
{
    (void)argc;
    struct program_call call;
    program_start(&weirgen_program, argv, &call);
    struct options options;
    struct error error;
    const int status =
        options_read(&options, &call, &error) ? run(&options, &error) : EXIT_BAD_INPUT;
    options_release(&options);
    if (status != EXIT_SUCCESS)
        fprintf(stderr, "%s\n", error.text);
    return status;
}
