#include "dataplane/daemon/telemetry.h"

#include <strings.h>

#include <rte_telemetry.h>
#include <rte_version.h>

#include "dataplane/base/util.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/snapshot.h"

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

/* Telemetry's callbacks take no context, and cannot be unregistered. */
static pthread_mutex_t watching = PTHREAD_MUTEX_INITIALIZER;
static struct forwarder *watched;

/* NULL on failure. */
static json_t *take_snapshot(void)
{
    json_t *snapshot = NULL;
    pthread_mutex_lock(&watching);
    if (watched) {
        struct error error;
        pthread_mutex_lock(&watched->lock);
        snapshot = snapshot_json(watched, false, &error);
        pthread_mutex_unlock(&watched->lock);
    }
    pthread_mutex_unlock(&watching);
    return snapshot;
}

/* Telemetry has only whole numbers: seconds become nanoseconds, and ratios are left out. */
static void add_value(struct rte_tel_data *data, const char *key, const json_t *value)
{
    const size_t length = strlen(key);
    if (json_is_string(value)) {
        rte_tel_data_add_dict_string(data, key, json_string_value(value));
    } else if (json_is_integer(value) || json_is_boolean(value)) {
        rte_tel_data_add_dict_uint(data, key, json_is_true(value) + json_integer_value(value));
    } else if (json_is_real(value) && length > 2 && strcmp(key + length - 2, "_s") == 0) {
        char *in_ns AUTO_FREE = must_format("%.*sns", (int)length - 1, key);
        rte_tel_data_add_dict_uint(data, in_ns, (uint64_t)(json_real_value(value) * 1e9));
    } else if (json_is_real(value) && length > 2 && strcmp(key + length - 2, "ps") == 0) {
        rte_tel_data_add_dict_uint(data, key, (uint64_t)json_real_value(value));
    }
}

/* Nor does it nest freely: {"excess": {"dropped": {"full": 1}}} becomes excess_dropped_full. */
static void add_members(struct rte_tel_data *data, const char *prefix, json_t *object)
{
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        char *name AUTO_FREE = must_format("%s%s%s", prefix, *prefix ? "_" : "", key);
        if (json_is_object(value))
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
    json_t *snapshot = take_snapshot(), *part = NULL;
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(command, commands[i].name) == 0)
            part = commands[i].pick(snapshot, parameters ? parameters : "");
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
