#include "control/run/replay.h"
#include "control/cli/trace_options.h"
#include "control/output/accounts.h"
#include "control/output/subscribers.h"
#include "dataplane/base/file.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/accounts.h"
#include "dataplane/protocol/subscriber_report.h"

static enum status replay_into(const struct port_config *port, struct trace *trace,
                               const char *output, struct replay *replay, struct error *error)
{
    struct atomic_file file = {0};
    if (output && !atomic_file_open(&file, output, error))
        return STATUS_FAILED;
    if (!replay_trace(port, trace, file.stream, replay, error)) {
        atomic_file_abandon(&file);
        return STATUS_BAD_INPUT;
    }
    return !output || atomic_file_commit(&file, error) ? STATUS_DONE : STATUS_FAILED;
}

/* Takes over the replay's sample of subscribers. */
static json_t *replay_json(const struct port_config *port, struct replay *replay, uint64_t top)
{
    json_t *out = accounts_json(port, &replay->stats);
    accounts_set_use(out, replay->seconds);
    json_object_set_new(out, "duration_s", json_real(replay->seconds));
    json_auto_t *query = json_pack("{sI}", "top", (json_int_t)top);
    struct error unused;
    if (replay->subscribers)
        json_object_set_new(out, "subscribers",
                            subscriber_report(port, NULL, replay->subscribers, query, &unused));
    return json_pack("{s[o]}", "ports", out);
}

static enum status run(const struct invocation *call, struct error *error)
{
    uint64_t top = 10;
    if (!option_count(call, "top", 0, MAX_REPORTED, &top, error))
        return STATUS_BAD_INPUT;
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    const struct port_config *port = config ? option_port(call, config, error) : NULL;
    struct trace *trace AUTO_TRACE = port ? option_trace(call, port, error) : NULL;
    if (!trace)
        return STATUS_BAD_INPUT;
    struct replay *replay AUTO_FREE = must_allocate(1, sizeof *replay);
    replay->subscribers = port->subscribers ? subscriber_sample_create(port->subscribers) : NULL;
    const char *output = option_text(call, "output");
    const enum status status = replay_into(port, trace, output, replay, error);
    if (status != STATUS_DONE) {
        free(replay->subscribers);
        return status;
    }
    warn_of_reaction(trace, &replay->stats);

    json_auto_t *result = replay_json(port, replay, top);
    /* Behind a capture, the accounts would read as its damaged end. */
    FILE *out = output && is_standard_output(output) ? stderr : stdout;
    if (call->json) {
        render_json(out, result);
        return STATUS_DONE;
    }
    render_accounts(out, json_at(result, "ports.0"));
    if (port->subscribers)
        render_subscribers(out, json_at(result, "ports.0.subscribers"));
    return STATUS_DONE;
}

const struct command replay_command = {
    .name = "replay",
    .arguments = "CONFIG TRACE...",
    .min_arguments = 2,
    .max_arguments = ANY_NUMBER,
    .summary = "run a capture or text trace through the real engine",
    .description = "Runs a trace through the classifier, meters and engine in virtual time, drains "
                   "the buffer, and prints the accounts. TRACE is pcap, pcapng or text, gzipped or "
                   "not, and - is standard input. Several files are read in order, as one.",
    .example = "weirctl replay wan.ini monday.pcap -o shaped.pcap",
    .options = {{"output", "FILE", "write the packets that leave, as pcap", 'o'},
                {"top", "N", "how many of the busiest subscribers to show (10)", 0},
                OPTION_PORT,
                OPTIONS_TRACE},
    .run = run,
};
