#include "control/cli/measure.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/cli/client.h"
#include "control/cli/interrupt.h"
#include "control/cli/measure_recording.h"
#include "control/traffic/fit/reacting.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/accounts.h"
#include "dataplane/protocol/json_text.h"
#include "dataplane/protocol/profile_json.h"
#include "dataplane/protocol/react_json.h"

enum { DEFAULT_SECONDS = 5 };

void measurement_free(struct measurement *measurement)
{
    for (uint32_t i = 0; i < measurement->count; i++) {
        fit_free(measurement->ports[i].fit);
        free(measurement->ports[i].recorded);
    }
    free(measurement->ports);
    config_free(measurement->config);
    *measurement = (struct measurement){0};
}

static const json_t *find_port(const json_t *stats, const char *name)
{
    return json_named(json_at(stats, "ports"), name);
}

static void add_batch(struct measurement *measurement, uint32_t batch, const json_t *before,
                      const json_t *after)
{
    struct engine_stats *stats AUTO_FREE = must_allocate(2, sizeof *stats);
    for (uint32_t i = 0; i < measurement->count; i++) {
        struct observation *seen = &measurement->ports[i];
        accounts_from_json(find_port(before, seen->port->name), &stats[0]);
        accounts_from_json(find_port(after, seen->port->name), &stats[1]);
        port_batches_add(&seen->batches, batch, &stats[0], &stats[1]);
    }
}

/* The counters of a device may start again when it is reset. */
static double rise(const json_t *before, const json_t *after, const char *path)
{
    return fmax(json_number_at(after, path) - json_number_at(before, path), 0);
}

static void add_feeder(struct observation *seen, const json_t *before, const json_t *after)
{
    static const char *const others[] = {"outside.rx_errors", "outside.handoff",
                                         "outside.oversize"};
    seen->outside[RX_MISSED] += rise(before, after, "outside.rx_missed");
    seen->outside[RX_NO_MBUF] += rise(before, after, "outside.rx_no_mbuf");
    for (size_t i = 0; i < COUNT_OF(others); i++)
        seen->outside[OTHER_BEFORE] += rise(before, after, others[i]);
}

/* The trouble outside the buffer between two snapshots of one config. */
static void add_surroundings(struct observation *seen, const json_t *first, const json_t *last)
{
    const json_t *before = find_port(first, seen->port->name), *item = NULL;
    const json_t *after = find_port(last, seen->port->name);
    size_t i = 0;
    seen->seconds = rise(first, last, "time_s");
    seen->max_buffer = (uint32_t)json_number_at(after, "max_buffer");
    seen->outside[AFTER_BUFFER] = rise(before, after, "outside.tx_errors");
    json_array_foreach (json_at(after, "classes"), i, item)
        seen->kernel_drops +=
            rise(json_array_get(json_at(before, "classes"), i), item, "excess.dropped.kernel");
    json_array_foreach (json_at(last, "ports"), i, item)
        if (strcmp(json_text_at(item, "forward"), seen->port->name) == 0)
            add_feeder(seen, json_array_get(json_at(first, "ports"), i), item);
    json_array_foreach (json_at(last, "cores"), i, item) {
        if (json_equal(json_at(item, "cpu"), json_at(after, "cpu"))) {
            seen->stalls += rise(json_array_get(json_at(first, "cores"), i), item, "stalls");
            seen->stalled_s += rise(json_array_get(json_at(first, "cores"), i), item, "stalled_s");
        }
    }
}

static bool conclude(struct measurement *measurement, struct observation *seen, const json_t *first,
                     const json_t *last, struct error *error)
{
    const char *name = seen->port->name;
    add_surroundings(seen, first, last);
    struct profile *profiles AUTO_FREE = must_allocate(2, sizeof *profiles);
    if (!profile_from_json(json_at(find_port(first, name), "profile"), &profiles[0], error) ||
        !profile_from_json(json_at(find_port(last, name), "profile"), &profiles[1], error))
        return fail_within(error, "port %s: the forwarder's profile is unreadable: ", name);
    measurement->disturbed |= profiles[0].origin != profiles[1].origin || seen->seconds <= 0;
    struct error none;
    seen->fit = fit_from_profiles(&profiles[0], &profiles[1], seen->port, &none);
    struct react_counts before, senders;
    react_counts_from_json(json_at(find_port(first, name), "senders"), &before);
    react_counts_from_json(json_at(find_port(last, name), "senders"), &senders);
    react_counts_subtract(&senders, &before);
    if (seen->fit)
        fit_learn_senders(seen->fit, &senders, seen->port);
    return true;
}

/* Takes snapshots at even steps, and leaves the last one, which has the profiles, in `last`. */
static enum status watch(const char *socket, double seconds, struct measurement *measurement,
                         json_t **last, struct error *error)
{
    struct progress progress = progress_start("measuring");
    enum status status = STATUS_DONE;
    for (uint32_t batch = 0; status == STATUS_DONE && batch < BATCHES; batch++) {
        const double elapsed = (double)(monotonic_ns() - progress.started) / 1e9;
        const double left = seconds * (batch + 1) / BATCHES - elapsed;
        const bool goes_on =
            (left <= 0 || sleep_seconds(left)) && !interrupted() && batch + 1 < BATCHES;
        json_auto_t *before = *last;
        status = client_request(socket, goes_on ? "stats" : "profile", NULL, last, error);
        measurement->disturbed |=
            json_number_at(*last, "uptime_s") < json_number_at(before, "uptime_s");
        if (status == STATUS_DONE)
            add_batch(measurement, batch, before, *last);
        if (!goes_on)
            break;
        if (!measurement->quiet)
            progress_update(&progress, (double)(batch + 1) / BATCHES);
    }
    progress_end(&progress);
    measurement->disturbed &= status == STATUS_DONE;
    return status;
}

static enum status for_recorded_ports(const char *socket, struct measurement *measurement,
                                      recording_step *step, struct error *error)
{
    enum status status = STATUS_DONE;
    for (uint32_t i = 0; status == STATUS_DONE && i < measurement->count; i++)
        if (measurement->recording == RECORD_ALWAYS ||
            (measurement->recording && port_needs_recording(measurement->ports[i].port)))
            status = step(socket, &measurement->ports[i], error);
    return status;
}

static bool configs_alike(const struct config *one, const struct config *other)
{
    bool alike = strcmp(one->text, other->text) == 0 && one->file_count == other->file_count;
    for (size_t i = 0; alike && i < one->file_count; i++)
        alike = strcmp(one->files[i].text, other->files[i].text) == 0;
    return alike;
}

static enum status observe(const char *socket, double seconds, struct measurement *measurement,
                           struct error *error)
{
    json_auto_t *first = NULL;
    struct config *now AUTO_CONFIG = NULL;
    enum status status = for_recorded_ports(socket, measurement, recording_start, error);
    if (status == STATUS_DONE)
        status = client_request(socket, "profile", NULL, &first, error);
    json_auto_t *last = json_incref(first);
    if (status == STATUS_DONE)
        status = watch(socket, seconds, measurement, &last, error);
    if (status == STATUS_DONE && !measurement->disturbed)
        status = for_recorded_ports(socket, measurement, recording_fetch, error);
    if (status == STATUS_DONE)
        status = client_config(socket, &now, error);
    if (status != STATUS_DONE)
        return status;
    measurement->disturbed |= !configs_alike(now, measurement->config);
    for (uint32_t i = 0; !measurement->disturbed && i < measurement->count; i++)
        if (!conclude(measurement, &measurement->ports[i], first, last, error))
            return STATUS_FAILED;
    if (!measurement->disturbed)
        return STATUS_DONE;
    error_format(error,
                 "the forwarder was changed or restarted during the interval; measure again");
    return STATUS_FAILED;
}

static enum status measure_ports(const struct invocation *call, bool just_one,
                                 struct measurement *measurement, struct error *error)
{
    double seconds = DEFAULT_SECONDS;
    if (!option_seconds(call, "interval", &seconds, error))
        return STATUS_BAD_INPUT;
    const enum status status = client_config(call->socket, &measurement->config, error);
    if (status != STATUS_DONE)
        return status;
    const struct port_config *ports[MAX_PORTS];
    uint32_t count = 0;
    if (!option_ports(call, measurement->config, ports, &count, error) ||
        (just_one && !option_port(call, measurement->config, error)))
        return STATUS_BAD_INPUT;
    measurement->ports = must_allocate(count, sizeof *measurement->ports);
    for (; measurement->count < count; measurement->count++)
        measurement->ports[measurement->count].port = ports[measurement->count];
    return observe(call->socket, seconds, measurement, error);
}

enum status measure(const struct invocation *call, struct measurement *measurement,
                    struct error *error)
{
    return measure_ports(call, false, measurement, error);
}

enum status measure_one(const struct invocation *call, struct measurement *measurement,
                        struct error *error)
{
    const enum status status = measure_ports(call, true, measurement, error);
    if (status != STATUS_DONE || measurement->ports->fit)
        return status;
    error_format(error, "port %s: no packet arrived; send traffic, or give a longer --interval",
                 measurement->ports->port->name);
    return STATUS_NO;
}
