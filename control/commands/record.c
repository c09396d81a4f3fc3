#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "control/cli/client.h"
#include "control/cli/interrupt.h"
#include "control/output/render.h"
#include "dataplane/base/file.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"

enum { MOST_PACKETS = 10000000, PLAIN_COLUMNS = 4, FLOW_COLUMNS = 6 };

struct recording {
    const struct invocation *call;
    uint64_t packets;
    double seconds;
    uint64_t saved, first_ns, last_ns;
};

/* Takes over `members`. */
static enum status ask(const struct recording *recording, const char *request, json_t *members,
                       json_t **result, struct error *error)
{
    const char *port = option_text(recording->call, "port");
    if (port)
        json_object_set_new(members, "port", json_from_bytes(port));
    return client_request(recording->call->socket, request, members, result, error);
}

static enum status wait_for_sample(const struct recording *recording, struct error *error)
{
    struct progress progress = progress_start("recording");
    enum status status = STATUS_DONE;
    for (double done = 0; status == STATUS_DONE && done < 1 && sleep_seconds(0.05);) {
        json_auto_t *state = NULL;
        status = ask(recording, "record-read",
                     json_pack("{sI}", "offset", (json_int_t)recording->packets), &state, error);
        const double elapsed = (double)(monotonic_ns() - progress.started) / 1e9;
        done = fmax(json_number_at(state, "count") / (double)recording->packets,
                    json_is_true(json_at(state, "done")) ? 1 : elapsed / recording->seconds);
        progress_update(&progress, done);
    }
    progress_end(&progress);
    return status;
}

static void write_heading(FILE *out, size_t columns)
{
    if (columns <= PLAIN_COLUMNS)
        fputs("# Weir trace, version 1: seconds, frame bytes, class, colour before any meter\n",
              out);
    else
        fprintf(out, "# Weir trace, version 2\n# time length class colour flow ecn%s\n",
                columns > FLOW_COLUMNS ? " subscriber" : "");
}

static void write_name(FILE *out, const char *name)
{
    fputc(' ', out);
    render_quoted(out, "", name, strpbrk(name, " \t,;|#\""));
}

static void write_packet(FILE *out, struct recording *recording, const json_t *packet)
{
    recording->last_ns = (uint64_t)json_integer_value(json_array_get(packet, 0));
    const size_t columns = json_array_size(packet);
    if (!recording->saved++) {
        recording->first_ns = recording->last_ns;
        write_heading(out, columns);
    }
    const uint64_t time = recording->last_ns - recording->first_ns;
    fprintf(out, "%" PRIu64 ".%09" PRIu64 " %.0f", time / NS_PER_SECOND, time % NS_PER_SECOND,
            json_number_at(packet, "1"));
    write_name(out, json_text_at(packet, "2"));
    write_name(out, json_text_at(packet, "3"));
    if (columns > PLAIN_COLUMNS)
        fprintf(out, " %s %.0f", json_text_at(packet, "4"), json_number_at(packet, "5"));
    if (columns > FLOW_COLUMNS)
        write_name(out, json_text_at(packet, "6"));
    fputc('\n', out);
}

static enum status fetch_sample(FILE *out, struct recording *recording, struct error *error)
{
    struct progress progress = progress_start("saving");
    enum status status = STATUS_DONE;
    for (bool more = true; more;) {
        json_auto_t *page = NULL;
        status = ask(recording, "record-read",
                     json_pack("{sI sb}", "offset", (json_int_t)recording->saved, "stop", true),
                     &page, error);
        size_t i = 0;
        const json_t *packet = NULL;
        json_array_foreach (json_at(page, "packets"), i, packet)
            write_packet(out, recording, packet);
        more = i > 0;
        progress_update(&progress,
                        (double)recording->saved / fmax(json_number_at(page, "count"), 1));
    }
    progress_end(&progress);
    return status;
}

static enum status record_into(FILE *out, struct recording *recording, struct error *error)
{
    json_auto_t *started = NULL;
    catch_interrupts();
    enum status status = ask(recording, "record",
                             json_pack("{sI sb}", "packets", (json_int_t)recording->packets,
                                       "flows", option_text(recording->call, "flows") != NULL),
                             &started, error);
    if (status == STATUS_DONE)
        status = wait_for_sample(recording, error);
    if (status == STATUS_DONE)
        status = fetch_sample(out, recording, error);
    if (status != STATUS_DONE || recording->saved)
        return status;
    error_format(error,
                 "port %s: no packet arrived, so nothing is saved; send traffic, or give a "
                 "longer --interval",
                 json_text_at(started, "port"));
    return STATUS_NO;
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct recording recording = {.call = call, .packets = 1000000, .seconds = 10};
    const char *output = option_text(call, "output");
    if (!option_count(call, "packets", 1, MOST_PACKETS, &recording.packets, error) ||
        !option_seconds(call, "interval", &recording.seconds, error))
        return STATUS_BAD_INPUT;
    if (!output) {
        error_format(error, "weirctl record: needs a file to write; add -o FILE");
        return STATUS_BAD_INPUT;
    }
    struct atomic_file file;
    if (!atomic_file_open(&file, output, error))
        return STATUS_FAILED;
    const enum status status = record_into(file.stream, &recording, error);
    if (status != STATUS_DONE) {
        atomic_file_abandon(&file);
        return status;
    }
    if (!atomic_file_commit(&file, error))
        return STATUS_FAILED;

    const double span = (double)(recording.last_ns - recording.first_ns) / 1e9;
    json_auto_t *result = json_pack("{so sI sf}", "file", json_from_bytes(output), "packets",
                                    (json_int_t)recording.saved, "duration_s", span);
    if (call->json)
        render_json(stdout, result);
    else
        printf("saved %" PRIu64 " packets, %s of traffic, to %s\n", recording.saved,
               format_number(FORMAT_SECONDS, span).text, output);
    return STATUS_DONE;
}

const struct command record_command = {
    .name = "record",
    .arguments = "-o TRACE",
    .summary = "save a sample of arrivals as a trace",
    .description =
        "Saves the time, length, class and colour of a port's arrivals, before any meter, "
        "as a text trace for replay and fit. Where the port uses them, it also saves a hash of the "
        "flow, the ECN bits and the subscriber. It holds no packet's contents. Recording "
        "ends at the first of the two limits, or at Ctrl-C.",
    .example = "weirctl record --interval 30s -o monday.txt",
    .options = {{"output", "FILE", "the trace to write", 'o'},
                {"packets", "N", "the most packets to save (1000000; up to 10000000)", 0},
                {"interval", "TIME", "the longest to record (10 s)", 0},
                {"flows", NULL, "save flows and ECN bits even if the port ignores them", 0},
                OPTION_PORT},
    .run = run,
};
