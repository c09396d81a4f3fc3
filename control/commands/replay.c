#include "control/run/replay.h"
#include "control/cli/trace_options.h"
#include "control/output/accounts.h"
#include "dataplane/base/file.h"
#include "dataplane/protocol/accounts.h"

static enum status replay_into(const struct port_config *port, struct trace *trace,
                               const char *output, struct engine_stats *stats, struct error *error)
{
    struct atomic_file file = {0};
    if (output && !atomic_file_open(&file, output, error))
        return STATUS_FAILED;
    if (!replay_trace(port, trace, file.stream, stats, error)) {
        atomic_file_abandon(&file);
        return STATUS_BAD_INPUT;
    }
    return !output || atomic_file_commit(&file, error) ? STATUS_DONE : STATUS_FAILED;
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    const struct port_config *port = config ? option_port(call, config, error) : NULL;
    struct trace *trace AUTO_TRACE = port ? option_trace(call, port, error) : NULL;
    if (!trace)
        return STATUS_BAD_INPUT;
    struct engine_stats stats;
    const enum status status = replay_into(port, trace, option_text(call, "output"), &stats, error);
    if (status != STATUS_DONE)
        return status;

    json_auto_t *result = json_pack("{s[o]}", "ports", accounts_json(port, &stats));
    if (call->json)
        render_json(stdout, result);
    else
        render_accounts(stdout, json_at(result, "ports.0"));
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
                   "not, and - is standard input.",
    .example = "weirctl replay wan.ini monday.pcap -o shaped.pcap",
    .options = {{"output", "FILE", "write the packets that leave, as pcap", 'o'},
                OPTION_PORT,
                OPTIONS_TRACE},
    .run = run,
};
