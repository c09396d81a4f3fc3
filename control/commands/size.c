#include "control/size/size.h"
#include "control/cli/client.h"
#include "control/cli/predict_options.h"
#include "control/cli/trace_options.h"
#include "control/output/sizing.h"
#include "control/run/replay.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

struct job {
    const struct invocation *call;
    const struct config *config;
    const struct config *running; /* with --apply */
    struct trace *trace;
    uint32_t count;
    const struct port_config *ports[MAX_PORTS];
    struct sizing *sizings;
    const char *assignments[MAX_PORTS * MAX_CHANGES];
};

static const struct port_config *running_port(const struct job *job, const struct port_config *port)
{
    const int32_t index = job->running ? config_find_port(job->running, port->name) : -1;
    return index >= 0 ? &job->running->ports[index] : NULL;
}

/* Where several ports have buffers, those without targets are left as they are. */
static void drop_ports_without_targets(struct job *job)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < job->count; i++)
        if (port_has_targets(job->ports[i]))
            job->ports[kept++] = job->ports[i];
    job->count = max32(kept, 1);
}

/* Stops at the first port that fails, which is then the last of the job. */
static enum status size_ports(struct job *job, const struct predict_options *options,
                              struct error *error)
{
    for (uint32_t i = 0; i < job->count; i++) {
        const struct port_config *port = job->ports[i], *live = running_port(job, port);
        if (job->running && (!live || !live->buffer)) {
            error_format(error,
                         "the forwarder has no port %s with a buffer; start it with this "
                         "config, or use weirctl apply",
                         port->name);
            return STATUS_BAD_INPUT;
        }
        const struct size_limits limits = {.most_buffer = live ? port_max_buffer(live) : 0,
                                           .safe = option_text(job->call, "safe")};
        struct sizing *sizing = &job->sizings[i];
        const enum status status = job->trace ? size_port_on_trace(port, job->trace, options->scale,
                                                                   &limits, sizing, error)
                                              : size_port(port, options, &limits, sizing, error);
        if (status != STATUS_DONE) {
            const uint32_t line =
                sizing->binding.kind == TARGET_USE ? 0 : port->classes[sizing->binding.class].line;
            error_prepend(error, "%s:%u: ", job->config->origin,
                          status == STATUS_NO && line ? line : port->line);
            job->count = i + 1;
            return status;
        }
    }
    return STATUS_DONE;
}

/* A replay takes the arrivals as fixed, which those of TCP are not. */
static void warn_if_it_reacts(struct trace *trace, const struct port_config *sized)
{
    struct replay *replay AUTO_FREE = must_allocate(1, sizeof *replay);
    struct error error;
    if (trace_rewind(trace, &error) && replay_trace(sized, trace, NULL, replay, &error))
        warn_of_reaction(trace, &replay->stats);
}

static size_t gather_changes(struct job *job)
{
    size_t count = 0;
    for (uint32_t i = 0; i < job->count; i++)
        count += sizing_assignments(&job->sizings[i], &job->assignments[count]);
    return count;
}

static void note_copy(void *context, const char *text)
{
    (void)context;
    print_warning("%s", text);
}

static enum status write_config(struct job *job, const char *path, struct error *error)
{
    struct config *edited AUTO_CONFIG =
        config_edit(job->config, job->assignments, gather_changes(job), error);
    if (!edited)
        return STATUS_BAD_INPUT;
    return config_write(edited, path, note_copy, NULL, error) ? STATUS_DONE : STATUS_FAILED;
}

/* The forwarder may have moved on from the file, so the changes are taken from where it is. */
static enum status apply(struct job *job, struct error *error)
{
    for (uint32_t i = 0; i < job->count; i++)
        sizing_list_changes(&job->sizings[i], running_port(job, job->ports[i]));
    const size_t count = gather_changes(job);
    return count ? client_set(job->call->socket, job->assignments, count, error) : STATUS_DONE;
}

static void print_job(const struct job *job, bool met)
{
    const char *output = option_text(job->call, "output");
    json_auto_t *result = json_pack("{s[] sb}", "ports", "applied", met && job->running);
    for (uint32_t i = 0; i < job->count; i++) {
        json_t *port = sizing_json(&job->sizings[i], met || i + 1 < job->count);
        json_array_append_new(json_at(result, "ports"), port);
        sizing_warn(&job->sizings[i]);
        if (job->call->json)
            continue;
        fputs(i ? "\n" : "", stdout);
        render_sizing(stdout, &job->sizings[i], port);
    }
    if (job->call->json)
        render_json(stdout, result);
    if (!job->call->json && met && output)
        printf("Wrote %s.\n", output);
    if (!job->call->json && met && job->running)
        puts("The forwarder now runs with this setting.");
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct predict_options options AUTO_PREDICT_OPTIONS = {0};
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    struct config *running AUTO_CONFIG = NULL;
    struct job job = {.call = call, .config = config};
    const bool has_trace = call->argument_count > 1;
    if (!config || !option_ports(call, config, job.ports, &job.count, error) ||
        !predict_options_read(call, &options, error) ||
        ((options.fit || has_trace) && !option_port(call, config, error)))
        return STATUS_BAD_INPUT;
    if (has_trace && (options.fit || options.published)) {
        error_format(error, "a trace is replayed as it is; leave out --traffic and --method");
        return STATUS_BAD_INPUT;
    }
    struct trace *trace AUTO_TRACE = has_trace ? option_trace(call, job.ports[0], error) : NULL;
    if (has_trace && !trace)
        return STATUS_BAD_INPUT;
    enum status status =
        option_text(call, "apply") ? client_config(call->socket, &running, error) : STATUS_DONE;
    if (status != STATUS_DONE)
        return status;

    drop_ports_without_targets(&job);
    struct sizing *sizings AUTO_FREE = must_allocate(job.count, sizeof *sizings);
    job.running = running;
    job.trace = trace;
    job.sizings = sizings;
    status = size_ports(&job, &options, error);
    if (trace && (status == STATUS_DONE || status == STATUS_NO))
        warn_if_it_reacts(trace, &sizings[0].port);
    if (status == STATUS_DONE && option_text(call, "output"))
        status = write_config(&job, option_text(call, "output"), error);
    if (status == STATUS_DONE && running)
        status = apply(&job, error);
    if (status == STATUS_DONE || status == STATUS_NO)
        print_job(&job, status == STATUS_DONE);
    return status;
}

const struct command size_command = {
    .name = "size",
    .arguments = "CONFIG [TRACE...]",
    .min_arguments = 1,
    .max_arguments = ANY_NUMBER,
    .summary = "find the smallest buffer and thresholds that meet the targets",
    .description = "Chooses the buffer, the thresholds and, where a wait needs it, impatience, so "
                   "that every max-loss, max-excess-loss, max-wait, max-p99-wait and min-use is "
                   "met: for the config's traffic, for a fit, or in a replay of TRACE. It says "
                   "which target binds and what plain tail drop would need. If no setting works, "
                   "it names the target that fails, changes nothing and exits with status 1.",
    .example = "weirctl size wan.ini monday.pcap --safe -o wan.ini",
    .options = {{"output", "FILE", "write the sized config, with its comments and layout", 'o'},
                {"apply", NULL, "give the setting to the running forwarder", 0},
                {"safe", NULL, "with a trace or a fit, leave a margin for how much it varied", 0},
                OPTIONS_PREDICT,
                OPTION_PORT,
                OPTIONS_TRACE},
    .rewrites_config = true,
    .run = run,
};
