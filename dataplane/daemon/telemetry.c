#include "dataplane/daemon/telemetry.h"

#include <strings.h>

#include <rte_telemetry.h>
#include <rte_version.h>

#include "dataplane/base/util.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/snapshot.h"
#include "dataplane/protocol/json_text.h"
#include "dataplane/protocol/subscriber_report.h"

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

/* Telemetry's callbacks take no context, and cannot be unregistered. */
static pthread_mutex_t watching = PTHREAD_MUTEX_INITIALIZER;
static struct forwarder *watched;

/* The report on one name, where `parameters` is "port,name". */
static json_t *report_on(struct forwarder *forwarder, const char *parameters, struct error *error)
{
    char *port_name AUTO_FREE = must_format("%s", parameters), *name = port_name;
    strsep(&name, ",");
    struct port *port = name ? forwarder_find_port(forwarder, port_name, true, error) : NULL;
    struct subscriber_sample *sample = port ? snapshot_subscribers(forwarder, port, error) : NULL;
    if (!sample)
        return NULL;
    json_auto_t *query = json_pack("{so si}", "name", json_from_bytes(name), "top", 0);
    return subscriber_report(port->config, &port->history, sample, query, error);
}

/* `stats`, or the report on a subscriber. NULL on failure. */
static json_t *take_snapshot(const char *subscriber)
{
    json_t *snapshot = NULL;
    pthread_mutex_lock(&watching);
    if (watched) {
        struct error error;
        pthread_mutex_lock(&watched->lock);
        snapshot = subscriber ? report_on(watched, subscriber, &error)
                              : snapshot_json(watched, false, &error);
        pthread_mutex_unlock(&watched->lock);
    }
    pthread_mutex_unlock(&watching);
    return snapshot;
}

static void add_scaled(struct rte_tel_data *data, const char *key, size_t kept, const char *suffix,
                       double value)
{
    char *name AUTO_FREE = must_format("%.*s%s", (int)kept, key, suffix);
    rte_tel_data_add_dict_uint(data, name, (uint64_t)value);
}

/* Telemetry has only whole numbers: seconds become nanoseconds, and ratios millionths. */
static void add_value(struct rte_tel_data *data, const char *key, const json_t *value)
{
    const size_t length = strlen(key);
    const char *ending = length > 2 ? key + length - 2 : "";
    const double number = json_number_value(value);
    if (json_is_string(value)) {
        rte_tel_data_add_dict_string(data, key, json_string_value(value));
    } else if (json_is_integer(value) || json_is_boolean(value)) {
        rte_tel_data_add_dict_uint(data, key, json_is_true(value) + json_integer_value(value));
    } else if (json_is_real(json_array_get(value, 1))) { /* a range of times */
        add_scaled(data, key, length - 1, "low_ns", json_number_at(value, "0") * 1e9);
        add_scaled(data, key, length - 1, "high_ns", json_number_at(value, "1") * 1e9);
    } else if (json_is_real(value) && strcmp(ending, "_s") == 0) {
        add_scaled(data, key, length - 1, "ns", number * 1e9);
    } else if (json_is_real(value) && strcmp(ending, "ps") == 0) {
        add_scaled(data, key, length, "", number);
    } else if (json_is_real(value)) {
        add_scaled(data, key, length, "_millionths", number * 1e6);
    }
}

/* Nor does it nest freely: {"excess": {"dropped": {"full": 1}}} becomes excess_dropped_full. */
static void add_members(struct rte_tel_data *data, const char *prefix, json_t *object)
{
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        char *name AUTO_FREE = must_format("%s%s%s", prefix, *prefix ? "_" : "", key);
        /* Like the other histograms, which are lists, this one would not fit in an answer. */
        if (json_is_object(value) && strcmp(key, "waits_from_ns") != 0)
            add_members(data, name, value);
        else
            add_value(data, name, value);
    }
}

static json_t *find_named(const json_t *list, const char *name, size_t length)
{
    size_t i;
    json_t *item;
    json_array_foreach (list, i, item) {
        const char *own = json_string_value(json_object_get(item, "name"));
        if (strlen(own) == length && strncasecmp(own, name, length) == 0)
            return item;
    }
    return NULL;
}

/* The port that `parameters` names, up to a comma. */
static json_t *find_port(const json_t *snapshot, const char *parameters)
{
    return find_named(json_object_get(snapshot, "ports"), parameters, strcspn(parameters, ","));
}

static json_t *pick_all(json_t *snapshot, const char *parameters)
{
    (void)parameters;
    return snapshot;
}

static json_t *pick_ports(json_t *snapshot, const char *parameters)
{
    (void)parameters;
    return json_object_get(snapshot, "ports");
}

static json_t *pick_port(json_t *snapshot, const char *parameters)
{
    return find_port(snapshot, parameters);
}

static json_t *pick_classes(json_t *snapshot, const char *parameters)
{
    return json_object_get(find_port(snapshot, parameters), "classes");
}

static json_t *pick_class(json_t *snapshot, const char *parameters)
{
    const char *comma = strchr(parameters, ',');
    return comma ? find_named(pick_classes(snapshot, parameters), comma + 1, strlen(comma + 1))
                 : NULL;
}

static json_t *pick_core(json_t *snapshot, const char *parameters)
{
    size_t i;
    json_t *core;
    json_array_foreach (json_object_get(snapshot, "cores"), i, core) {
        char *cpu AUTO_FREE = must_format("%lld", json_integer_value(json_object_get(core, "cpu")));
        if (strcmp(cpu, parameters) == 0)
            return core;
    }
    return NULL;
}

/* A subscriber has a row of its own; a node comes last, behind those above it. */
static json_t *pick_subscriber(json_t *report, const char *parameters)
{
    (void)parameters;
    json_t *own = json_at(report, "subscribers.0"), *nodes = json_at(report, "nodes");
    return own ? own : json_array_get(nodes, json_array_size(nodes) - 1);
}

static const struct {
    const char *name;
    json_t *(*pick)(json_t *snapshot, const char *parameters);
    const char *help;
} commands[] = {
    {"/weir/info", pick_all, "Returns the uptime and mbuf counts. Takes no parameters"},
    {"/weir/ports", pick_ports, "Returns the names of the ports. Takes no parameters"},
    {"/weir/port", pick_port, "Returns the counters of a port. Parameters: port"},
    {"/weir/classes", pick_classes, "Returns the names of the classes of a port. Parameters: port"},
    {"/weir/class", pick_class, "Returns the accounts of a class. Parameters: port,class"},
    {"/weir/subscriber", pick_subscriber, "Returns a subscriber or a node. Parameters: port,name"},
    {"/weir/core", pick_core, "Returns the stalls of a polling core. Parameters: cpu"},
};

/* An array gives its items' names, and an object its counters. */
static void describe(struct rte_tel_data *data, json_t *part)
{
    if (json_is_object(part)) {
        rte_tel_data_start_dict(data);
        add_members(data, "", part);
        return;
    }
    rte_tel_data_start_array(data, RTE_TEL_STRING_VAL);
    size_t i;
    const json_t *item;
    json_array_foreach (part, i, item)
        rte_tel_data_add_array_string(data, json_string_value(json_object_get(item, "name")));
}

static int answer(const char *command, const char *parameters, struct rte_tel_data *data)
{
    json_t *snapshot = NULL, *part = NULL;
    parameters = parameters ? parameters : "";
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(command, commands[i].name) == 0) {
            snapshot = take_snapshot(commands[i].pick == pick_subscriber ? parameters : NULL);
            part = commands[i].pick(snapshot, parameters);
        }
    }
    if (part)
        describe(data, part);
    json_decref(snapshot);
    return part ? 0 : -EINVAL;
}

static void watch(struct forwarder *forwarder)
{
    pthread_mutex_lock(&watching);
    watched = forwarder;
    pthread_mutex_unlock(&watching);
}

void telemetry_register(void)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (rte_telemetry_register_cmd(commands[i].name, answer, commands[i].help) != 0)
            forwarder_log("warning: DPDK's telemetry refused %s", commands[i].name);
}

void telemetry_start(struct forwarder *forwarder)
{
    watch(forwarder);
}

void telemetry_stop(void)
{
    watch(NULL);
}
