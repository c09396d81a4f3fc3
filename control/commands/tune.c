#include <string.h>
#include <time.h>

#include "control/cli/client.h"
#include "control/cli/interrupt.h"
#include "control/cli/measure.h"
#include "control/cli/predict_options.h"
#include "control/output/prediction.h"
#include "control/output/sizing.h"
#include "control/tune/tune.h"
#include "dataplane/base/util.h"

enum { DEFAULT_HOLD = 3, RETRY_S = 1 };

struct tuning {
    const struct invocation *call;
    struct tune_options options;
    bool watch, apply;
    uint64_t round, rounds;
    char *config_text; /* as the last round left it */
    bool troubled;     /* the last round could not measure, and said so */
    struct tuner tuners[MAX_PORTS];
    struct proposal proposal;
};

static bool read_options(const struct invocation *call, struct tuning *tuning, struct error *error)
{
    uint64_t least = 0, most = 0, hold = DEFAULT_HOLD;
    tuning->call = call;
    tuning->watch = option_text(call, "watch");
    tuning->apply = tuning->watch || option_text(call, "apply");
    tuning->rounds = tuning->watch ? UINT64_MAX : 1;
    tuning->options.scale = 1;
    if (!tuning->watch && (option_text(call, "hold") || option_text(call, "rounds")))
        return fail(error, "--hold and --rounds are about --watch; add that, or leave them out");
    if (!option_count(call, "min-buffer", 1, MAX_BUFFER, &least, error) ||
        !option_count(call, "max-buffer", least ? least : 1, MAX_BUFFER, &most, error) ||
        !option_count(call, "hold", 1, 10000, &hold, error) ||
        !option_count(call, "rounds", 1, UINT32_MAX, &tuning->rounds, error) ||
        !option_fraction(call, "scale", &tuning->options.scale, error))
        return false;
    tuning->options.limits = (struct size_limits){.least_buffer = (uint32_t)least,
                                                  .most_buffer = (uint32_t)most,
                                                  .safe = option_text(call, "safe")};
    tuning->options.hold = tuning->watch ? (uint32_t)hold : 0;
    return scale_is_sane(tuning->options.scale, error);
}

/* Says so before an interval is spent on measuring. */
static enum status check_targets(const struct invocation *call, struct error *error)
{
    struct config *config AUTO_CONFIG = NULL;
    const enum status status = client_config(call->socket, &config, error);
    const struct port_config *ports[MAX_PORTS];
    uint32_t count = 0;
    if (status != STATUS_DONE || !option_ports(call, config, ports, &count, error))
        return status == STATUS_DONE ? STATUS_BAD_INPUT : status;
    for (uint32_t i = 0; i < count; i++)
        if (port_has_targets(ports[i]))
            return STATUS_DONE;
    error_format(error,
                 "port %s has no targets; give it one, as in weirctl set %s.%s.max-loss=1e-4",
                 ports[0]->name, ports[0]->name, ports[0]->classes[0].name);
    return STATUS_BAD_INPUT;
}

static json_t *proposal_json(const struct proposal *proposal, const struct observation *seen,
                             bool applied)
{
    const bool changes = proposal->action == TUNE_CHANGE;
    json_t *out = proposal->sized
                      ? prediction_json(&proposal->sizing.port, &proposal->sizing.prediction)
                      : json_pack("{ss}", "name", seen->port->name);
    json_t *list = json_array();
    for (uint32_t i = 0; changes && i < proposal->sizing.change_count; i++)
        json_array_append_new(list, json_string(proposal->sizing.changes[i]));
    json_object_update_new(
        out, json_pack("{sI si ss so so so sb sb}", "packets",
                       (json_int_t)(seen->fit ? fit_packets(seen->fit) : 0), "running_buffer",
                       seen->port->buffer, "action", tune_action_names[proposal->action], "reason",
                       json_from_bytes(proposal->reason), "met",
                       proposal->sized ? json_boolean(proposal->met) : json_null(), "changes", list,
                       "applied", applied, "takes_back", proposal->takes_back));
    return out;
}

static void print_changes(const json_t *port, const char *before, const char *after)
{
    for (size_t i = 0; i < json_array_size(json_at(port, "changes")); i++)
        printf("%s%s%s", before, json_string_value(json_array_get(json_at(port, "changes"), i)),
               after);
}

static void print_once(const json_t *port)
{
    printf("port %s: measured %.0f packets with a buffer of %.0f\n", json_text_at(port, "name"),
           json_number_at(port, "packets"), json_number_at(port, "running_buffer"));
    if (json_at(port, "classes")) {
        printf("With a buffer of %.0f, the fit predicts:\n", json_number_at(port, "buffer"));
        render_prediction(stdout, port);
    }
    const bool changes = json_array_size(json_at(port, "changes"));
    render_text(stdout, "%s: %s.", changes ? "Reason to change" : "No change",
                json_text_at(port, "reason"));
    print_changes(port, "  ", "\n");
    if (json_at(port, "check"))
        render_text(stdout, "Measured again: %s.", json_text_at(port, "check.reason"));
    if (json_is_true(json_at(port, "check.takes_back")))
        puts("The forwarder runs with its earlier setting.");
    else if (json_is_true(json_at(port, "applied")))
        puts("The forwarder now runs with this setting.");
    else if (changes && json_is_true(json_at(port, "met")))
        puts("Add --apply to make the change.");
}

static void log_port(const char *stamp, const json_t *port)
{
    printf("%s %s: %s", stamp, json_text_at(port, "name"), json_text_at(port, "action"));
    print_changes(port, " ", "");
    printf(": %s%s%s\n", json_text_at(port, "reason"),
           json_at(port, "refused") ? "; refused: " : "", json_text_at(port, "refused"));
}

/* A log has a line for each round of each port, or in JSON for each round. */
static void print_round(const struct tuning *tuning, json_t *ports)
{
    char stamp[32];
    struct tm parts;
    const time_t now = time(NULL);
    strftime(stamp, sizeof stamp, "%FT%TZ", gmtime_r(&now, &parts));
    json_auto_t *result =
        json_pack("{ss sI sO}", "time", stamp, "round", (json_int_t)tuning->round, "ports", ports);
    if (tuning->call->json && tuning->watch) {
        json_dumpf(result, stdout, JSON_COMPACT | JSON_REAL_PRECISION(12));
        putchar('\n');
    } else if (tuning->call->json) {
        render_json(stdout, result);
    }
    for (size_t i = 0; !tuning->call->json && i < json_array_size(ports); i++) {
        const json_t *port = json_array_get(ports, i);
        if (!tuning->watch) {
            print_once(port);
            continue;
        }
        log_port(stamp, port);
        if (json_at(port, "check"))
            log_port(stamp, json_at(port, "check"));
    }
    fflush(stdout);
}

/* What was learnt of a port is void once anyone else has changed the config. */
static void remember_config(struct tuning *tuning, const struct config *config, bool is_ours)
{
    char *old AUTO_FREE = tuning->config_text;
    if (!is_ours && old && strcmp(old, config->text) != 0)
        memset(tuning->tuners, 0, sizeof tuning->tuners);
    tuning->config_text = must_format("%s", config->text);
}

static enum status apply(struct tuning *tuning, struct error *error)
{
    const char *assignments[MAX_CHANGES];
    const size_t count = sizing_assignments(&tuning->proposal.sizing, assignments);
    const enum status status = client_set(tuning->call->socket, assignments, count, error);
    struct config *config AUTO_CONFIG = NULL;
    if (status == STATUS_DONE && client_config(tuning->call->socket, &config, error) == STATUS_DONE)
        remember_config(tuning, config, true);
    return status;
}

static enum status tune_port(struct tuning *tuning, struct tuner *tuner,
                             const struct observation *seen, json_t *ports, struct error *error)
{
    struct proposal *proposal = &tuning->proposal;
    if (!tune_round(tuner, seen, &tuning->options, proposal, error))
        return STATUS_BAD_INPUT;
    /* Left to itself it takes the closest setting; asked once, it leaves that to the user. */
    const bool applies =
        tuning->apply && proposal->action == TUNE_CHANGE &&
        (proposal->takes_back || ((proposal->met || tuning->watch) && !interrupted()));
    const enum status status = applies ? apply(tuning, error) : STATUS_DONE;
    if (status != STATUS_DONE && !tuning->watch)
        return status;
    if (proposal->action == TUNE_CHANGE && !proposal->takes_back)
        sizing_warn(&proposal->sizing);
    json_t *port = proposal_json(proposal, seen, applies && status == STATUS_DONE);
    json_array_append_new(ports, port);
    if (status != STATUS_DONE)
        json_object_set_new(port, "refused", json_from_bytes(error->text));
    else if (applies)
        tune_applied(tuner, seen->port, proposal);
    if (tuning->watch || (tuning->options.only_check ? !proposal->takes_back : proposal->met))
        return STATUS_DONE;
    if (!proposal->sized)
        error_format(error,
                     "port %s: too few packets of its classes with targets to size from; send "
                     "traffic, or give a longer --interval",
                     seen->port->name);
    return STATUS_NO;
}

/* Measures once, and adds each port's findings to `ports`. */
static enum status tune_ports(struct tuning *tuning, json_t *ports, struct error *error)
{
    struct measurement measurement AUTO_MEASUREMENT = {.quiet = tuning->watch};
    enum status status = measure(tuning->call, &measurement, error);
    if (status != STATUS_DONE || (interrupted() && !tuning->options.only_check))
        return status;
    remember_config(tuning, measurement.config, false);
    for (uint32_t i = 0; i < measurement.count; i++) {
        struct tuner *tuner = &tuning->tuners[i];
        struct error trouble = {""};
        const bool wanted = tuning->options.only_check
                                ? tuner->trial.state == TRIAL_RUNNING
                                : port_has_targets(measurement.ports[i].port);
        const enum status outcome =
            wanted ? tune_port(tuning, tuner, &measurement.ports[i], ports, &trouble) : STATUS_DONE;
        if (outcome > status) {
            status = outcome;
            *error = trouble;
        }
    }
    return status;
}

/* No round follows the last, so its changes get one of their own before it is reported. */
static enum status check_changes(struct tuning *tuning, json_t *ports, struct error *error)
{
    bool any = false;
    for (uint32_t i = 0; i < MAX_PORTS; i++)
        any |= tuning->tuners[i].trial.state == TRIAL_RUNNING;
    if (!any)
        return STATUS_DONE;
    catch_interrupts();
    tuning->options.only_check = true;
    json_auto_t *checks = json_array();
    const enum status status = tune_ports(tuning, checks, error);
    size_t i = 0;
    json_t *port = NULL;
    json_array_foreach (ports, i, port)
        if (json_named(checks, json_text_at(port, "name")))
            json_object_set(port, "check",
                            (json_t *)json_named(checks, json_text_at(port, "name")));
    if (status > STATUS_NO)
        error_prepend(error, "the change was made, but could not be checked: ");
    return status;
}

static enum status run_round(struct tuning *tuning, struct error *error)
{
    json_auto_t *ports = json_array();
    enum status status = tune_ports(tuning, ports, error);
    struct error trouble = {""};
    const enum status checked = tuning->round == tuning->rounds && !interrupted()
                                    ? check_changes(tuning, ports, &trouble)
                                    : STATUS_DONE;
    if (checked > status) {
        status = checked;
        *error = trouble;
    }
    if (json_array_size(ports))
        print_round(tuning, ports);
    return status;
}

/* Only what is wrong from the start ends a watch: the forwarder may come back, or be mended. */
static enum status outlive(struct tuning *tuning, enum status status, const struct error *error)
{
    if (status == STATUS_BAD_INPUT && tuning->round == 1)
        return status;
    if (status != STATUS_DONE && !tuning->troubled)
        print_warning("round %llu is left out, and tune goes on: %s",
                      (unsigned long long)tuning->round, error->text);
    tuning->troubled = status != STATUS_DONE;
    if (tuning->troubled)
        sleep_seconds(RETRY_S);
    return STATUS_DONE;
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct tuning *tuning AUTO_FREE = must_allocate(1, sizeof *tuning);
    enum status status =
        read_options(call, tuning, error) ? check_targets(call, error) : STATUS_BAD_INPUT;
    if (tuning->watch)
        catch_interrupts();
    while (status == STATUS_DONE && tuning->round++ < tuning->rounds && !interrupted()) {
        status = run_round(tuning, error);
        status = tuning->watch ? outlive(tuning, status, error) : status;
    }
    free_pointee(&tuning->config_text);
    return status;
}

const struct command tune_command = {
    .name = "tune",
    .arguments = "",
    .summary = "measure the traffic, size the buffer for it, and apply that",
    .description =
        "Fits the running forwarder's arrivals, finds the smallest buffer and the "
        "thresholds that meet its config's targets, and prints the change with its "
        "reason. With --watch it applies changes round after round: at once when a "
        "target is missed, and otherwise only when several rounds agree. It never passes "
        "a wait target for a loss target, and it measures again after each change and takes back "
        "one that did harm. The forwarder "
        "does not depend on it.",
    .example = "weirctl tune --watch --interval 30s --max-buffer 2048",
    .options = {OPTION_INTERVAL,
                {"apply", NULL, "make the change", 0},
                {"watch", NULL, "keep measuring and applying, and log each round", 0},
                {"min-buffer", "N", "never go below this buffer", 0},
                {"max-buffer", "N", "never go above this buffer (the port's max-buffer)", 0},
                {"scale", "FACTOR", "size for this many times the measured load (1)", 0},
                {"safe", NULL, "leave a margin for how much the traffic varied", 0},
                {"hold", "N",
                 "rounds that must agree before --watch makes a change that can wait (3)", 0},
                {"rounds", "N", "end --watch after this many", 0},
                OPTION_PORT},
    .run = run,
};
