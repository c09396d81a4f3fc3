#include "control/size/size.h"
#include "control/cli/client.h"
#include "control/cli/predict_options.h"
#include "control/output/prediction.h"
#include "dataplane/base/file.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

struct job {
    const struct invocation *call;
    const struct config *config;
    const struct config *running; /* with --apply */
    uint32_t count;
    const struct port_config *ports[MAX_PORTS];
    struct sizing *sizings;
    const char *assignments[MAX_PORTS * MAX_CHANGES];
};

static json_t *target_json(const struct port_config *port, const struct target *target)
{
    if (target->limit == 0)
        return json_null();
    return json_pack("{ss ss sf so}", "class", port->classes[target->class].name, "target",
                     target_names[target->kind], "limit", target->limit, "reached",
                     json_finite(target->reached.value));
}

static json_t *count_or_null(uint32_t count)
{
    return count ? json_integer(count) : json_null();
}

static json_t *sizing_json(const struct sizing *sizing, bool met)
{
    const struct port_config *port = &sizing->port;
    json_t *out = prediction_json(port, &sizing->prediction), *changes = json_array();
    for (uint32_t i = 0; i < sizing->change_count; i++)
        json_array_append_new(changes, json_string(sizing->changes[i]));
    for (uint32_t c = 0; c < port->class_count; c++)
        json_object_set_new(json_array_get(json_at(out, "classes"), c), "impatience",
                            count_or_null(port->classes[c].impatience));
    json_object_set_new(out, "scheduler", json_string(scheduler_names[port->scheduler]));
    json_object_set_new(out, "met", json_boolean(met));
    json_object_set_new(out, "binding", target_json(port, &sizing->binding));
    json_object_set_new(out, "binding_wait", target_json(port, &sizing->binding_wait));
    json_object_set_new(out, "tail_drop_buffer", count_or_null(sizing->tail_drop_buffer));
    json_object_set_new(out, "changes", changes);
    return out;
}

static void print_target(const char *opening, const struct port_config *port,
                         const struct target *target)
{
    const enum format format = target->kind == TARGET_WAIT ? FORMAT_SECONDS : FORMAT_PROBABILITY;
    render_text(stdout, "%s %s = %s of class %s, which gets %s.%s", opening,
                target_names[target->kind], format_number(format, target->limit).text,
                port->classes[target->class].name, format_figure(format, &target->reached).text,
                target->reached.is_bound
                    ? " That is an upper bound, so a smaller buffer may do as well."
                    : "");
}

static void print_sizing(const struct sizing *sizing, const json_t *json)
{
    const bool met = json_is_true(json_at(json, "met"));
    const bool loss_binds = sizing->binding.kind != TARGET_WAIT;
    printf("port %s: %sbuffer %u packets\n", sizing->port.name,
           met ? "" : "the closest setting has ", sizing->port.buffer);
    render_prediction(stdout, json);
    if (!met)
        return;
    print_target("The target that binds is", &sizing->port, &sizing->binding);
    if (loss_binds && sizing->binding_wait.limit > 0)
        print_target("So does", &sizing->port, &sizing->binding_wait);
    if (sizing->tail_drop_buffer)
        printf("Plain tail drop would need %u packets.\n", sizing->tail_drop_buffer);
    else if (loss_binds)
        puts("Plain tail drop could not meet the loss targets with any buffer.");
    puts(sizing->change_count ? "Changes:" : "The config needs no change.");
    for (uint32_t i = 0; i < sizing->change_count; i++)
        printf("  %s\n", sizing->changes[i]);
}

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
        const struct size_limits limits = {.most_buffer = live ? port_max_buffer(live) : 0};
        const enum status status = size_port(port, options, &limits, &job->sizings[i], error);
        if (status != STATUS_DONE) {
            const uint32_t line = port->classes[job->sizings[i].binding.class].line;
            error_prepend(error, "%s:%u: ", job->config->origin,
                          status == STATUS_NO && line ? line : port->line);
            job->count = i + 1;
            return status;
        }
    }
    return STATUS_DONE;
}

static size_t gather_changes(struct job *job)
{
    size_t count = 0;
    for (uint32_t i = 0; i < job->count; i++)
        count += sizing_assignments(&job->sizings[i], &job->assignments[count]);
    return count;
}

static enum status write_config(struct job *job, const char *path, struct error *error)
{
    struct config *edited AUTO_CONFIG =
        config_edit(job->config, job->assignments, gather_changes(job), error);
    if (!edited)
        return STATUS_BAD_INPUT;
    return file_write_text(path, edited->text, error) ? STATUS_DONE : STATUS_FAILED;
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
        if (job->call->json)
            continue;
        fputs(i ? "\n" : "", stdout);
        print_sizing(&job->sizings[i], port);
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
    if (!config || !option_ports(call, config, job.ports, &job.count, error) ||
        !predict_options_read(call, &options, error) ||
        (options.fit && !option_port(call, config, error)))
        return STATUS_BAD_INPUT;
    enum status status =
        option_text(call, "apply") ? client_config(call->socket, &running, error) : STATUS_DONE;
    if (status != STATUS_DONE)
        return status;

    drop_ports_without_targets(&job);
    struct sizing *sizings AUTO_FREE = must_allocate(job.count, sizeof *sizings);
    job.running = running;
    job.sizings = sizings;
    status = size_ports(&job, &options, error);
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
    .arguments = "CONFIG",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "find the smallest buffer and thresholds that meet the targets",
    .description = "Chooses the buffer, the thresholds and, where a wait needs it, impatience, so "
                   "that every max-loss, max-excess-loss and max-wait is met. It says which target "
                   "binds and what plain tail drop would need. If no setting works, it names the "
                   "target that fails, changes nothing and exits with status 1.",
    .example = "weirctl size wan.ini -o wan.ini --apply",
    .options = {{"output", "FILE", "write the sized config, with its comments and layout", 'o'},
                {"apply", NULL, "give the setting to the running forwarder", 0},
                OPTIONS_PREDICT,
                OPTION_PORT},
    .run = run,
};
