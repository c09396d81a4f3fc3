#include <stdlib.h>
#include <string.h>

#include "control/cli/predict_options.h"
#include "control/cli/range.h"
#include "control/output/prediction.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"
#include "dataplane/config/units.h"

enum { USUAL_POINTS = 9, SWEEP_PACKETS = 2000000 };

struct sweep {
    const struct config *config;
    const struct port_config *port;
    struct predict_options options;
    const char *key;
};

/* Whether the key, less its port and class, is `name`. */
static bool key_is(const char *key, const char *name)
{
    const char *dot = strrchr(key, '.');
    return strcasecmp(dot ? dot + 1 : key, name) == 0;
}

static bool takes_whole_numbers(const char *key)
{
    static const char *const keys[] = {
        "buffer",      "threshold", "impatience", "reserve", "inputs", "overhead",  "loss-priority",
        "packet-size", "cbs",       "ebs",        "pbs",     "weight", "tcp-flows", "mtu"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (key_is(key, keys[i]))
            return true;
    return false;
}

/* The config with one value set. Thresholds come down with a buffer that drops below them. */
static struct config *config_at(const struct sweep *sweep, const char *value, struct error *error)
{
    const struct port_config *port = sweep->port;
    const size_t length = strlen(port->name);
    const bool names_port =
        !strncasecmp(sweep->key, port->name, length) && sweep->key[length] == '.';
    char *assignments[MAX_CLASSES + 1] = {must_format("%s%s%s=%s", names_port ? "" : port->name,
                                                      names_port ? "" : ".", sweep->key, value)};
    size_t count = 1;
    uint64_t buffer = 0;
    struct error unused;
    if (key_is(sweep->key, "buffer") && parse_count(value, 1, MAX_BUFFER, &buffer, &unused))
        for (const struct class_config *class = port->classes;
             class < port->classes + port->class_count; class ++)
            if (class->threshold != NO_THRESHOLD && class->threshold > buffer)
                assignments[count++] =
                    must_format("%s.%s.threshold=%s", port->name, class->name, value);

    struct config *edited = config_edit(sweep->config, (const char **)assignments, count, error);
    while (count)
        free(assignments[--count]);
    return edited;
}

static json_t *predict_at(const struct sweep *sweep, const char *value, struct error *error)
{
    struct predict_options options = sweep->options;
    struct config *edited AUTO_CONFIG = NULL;
    const struct port_config *port = sweep->port;
    if (strcasecmp(sweep->key, "scale") == 0) {
        if (!parse_fraction(value, &options.scale, error) || !scale_is_sane(options.scale, error))
            return NULL;
    } else {
        if (!(edited = config_at(sweep, value, error)))
            return NULL;
        port = &edited->ports[port - sweep->config->ports];
    }
    /* Senders need their own length of run, which follows the rate. */
    if (!options.most_packets && !port_reacts(port) && !options.fit)
        options.most_packets = SWEEP_PACKETS;
    json_t *predicted = predict_to_json(port, options, error);
    if (!predicted)
        return NULL;
    /* A value that JSON would read as a number is given as one. */
    json_auto_t *number = json_loads(value, JSON_DECODE_ANY, NULL);
    return json_pack("{so s[o]}", "value",
                     json_is_number(number) ? json_incref(number) : json_from_bytes(value), "ports",
                     predicted);
}

static json_t *predict_all(const struct sweep *sweep, const struct range *range,
                           struct error *error)
{
    json_auto_t *points = json_array();
    struct progress progress = progress_start("sweeping");
    uint32_t done = 0;
    for (json_t *point;
         done < range->count && (point = predict_at(sweep, range->values[done], error));) {
        json_array_append_new(points, point);
        progress_update(&progress, (double)++done / range->count);
    }
    progress_end(&progress);
    if (done == range->count)
        return json_incref(points);
    error_prepend(error, "at %s=%s: ", sweep->key, range->values[done]);
    return NULL;
}

static void add_port_figures(json_t *row, const json_t *port)
{
    const json_t *bottleneck = json_at(port, "subscribers.bottleneck");
    json_object_set(row, "use", json_at(port, "use"));
    if (!bottleneck)
        return;
    const char *node = json_text_at(bottleneck, "node");
    json_object_set_new(row, "held_back", json_real(json_number_at(bottleneck, "held")));
    if (json_is_object(bottleneck))
        json_object_set_new(row, "held_by", json_string(*node ? node : "(the port)"));
}

/* Each sentence of what was assumed or is in doubt, once, with the values that it is said of. */
static void print_notes(FILE *out, const char *key, const json_t *points)
{
    json_auto_t *notes = json_object();
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        for (const char *text = json_text_at(point, "ports.0.assumed"); *text;) {
            const char *end = strstr(text, ". ");
            const size_t length = end ? (size_t)(end + 1 - text) : strlen(text);
            if (!json_object_getn(notes, text, length))
                json_object_setn_new(notes, text, length, json_array());
            json_array_append(json_object_getn(notes, text, length), json_at(point, "value"));
            text += length + (end != NULL);
        }
    }
    const char *note = NULL;
    json_t *values = NULL;
    json_object_foreach (notes, note, values) {
        char *list AUTO_FREE = json_dumps(values, JSON_EMBED | JSON_REAL_PRECISION(6));
        if (json_array_size(values) == json_array_size(points))
            render_text(out, "%s", note);
        else
            render_text(out, "At %s = %s: %s", key, list, note);
    }
}

/* A row for each value, class and colour. */
static json_t *rows_of(const json_t *points, bool for_people)
{
    json_t *all = json_array(), *point = NULL;
    size_t i = 0;
    json_array_foreach (points, i, point) {
        const json_t *port = json_at(point, "ports.0");
        json_auto_t *rows = for_people ? prediction_rows(port) : lane_rows(port);
        for (size_t r = 0; r < json_array_size(rows); r++) {
            json_t *row = json_array_get(rows, r);
            json_object_set(row, "value", json_at(point, "value"));
            if (r == 0 || !for_people)
                add_port_figures(row, port);
        }
        json_array_extend(all, rows);
    }
    return all;
}

static void print_points(const char *key, const json_t *points, bool csv)
{
    const struct column table[] = {
        {key, "value", FORMAT_NUMBER},          {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},      {"loss", "loss", FORMAT_PROBABILITY},
        {"95%", "loss_margin", FORMAT_NUMBER},  {"method", "method", FORMAT_TEXT},
        {"wait", "wait_s", FORMAT_SECONDS},     {"95%", "wait_margin", FORMAT_NUMBER},
        {"method", "wait_method", FORMAT_TEXT}, {"use", "use", FORMAT_PERCENT},
        {"held", "held_back", FORMAT_PERCENT},  {"by", "held_by", FORMAT_TEXT},
    };
    const struct column fields[] = {
        {key, "value", FORMAT_NUMBER},
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"load", "load", FORMAT_NUMBER},
        {"loss", "loss", FORMAT_NUMBER},
        {"method", "method", FORMAT_TEXT},
        {"bound", "bound", FORMAT_TEXT},
        {"loss_low", "loss_interval.0", FORMAT_NUMBER},
        {"loss_high", "loss_interval.1", FORMAT_NUMBER},
        {"wait_s", "wait_s", FORMAT_NUMBER},
        {"wait_method", "wait_method", FORMAT_TEXT},
        {"wait_p99_s", "wait_p99_s", FORMAT_NUMBER},
        {"use", "use", FORMAT_NUMBER},
        {"held", "held_back", FORMAT_NUMBER},
        {"held_by", "held_by", FORMAT_TEXT},
    };
    json_auto_t *rows = rows_of(points, !csv);
    if (csv)
        render_csv(stdout, fields, COUNT_OF(fields), rows);
    else
        render_table(stdout, table, COUNT_OF(table), rows);
    print_notes(csv ? stderr : stdout, key, points);
}

static bool read_range(const struct invocation *call, char *key, struct range *range,
                       struct error *error)
{
    char *values = strchr(key, '=');
    uint64_t points = USUAL_POINTS;
    if (!values)
        return fail(error, "'%s' gives no values; write KEY=FROM..TO or KEY=A,B,C", key);
    *values++ = '\0';
    if (!option_count(call, "points", 2, MAX_POINTS, &points, error))
        return false;
    const struct spacing spacing = {(uint32_t)points, option_text(call, "log") != NULL,
                                    takes_whole_numbers(key)};
    return range_parse(values, spacing, range, error) || fail_within(error, "%s: ", key);
}

/* Without KEY=VALUES, --scale holds the values, and so is no factor. */
static bool move_scale_to_key(struct invocation *call, char **key, struct error *error)
{
    for (size_t i = 0; i < MAX_OPTIONS; i++)
        if (call->values[i] && strcmp(call->command->options[i].name, "scale") == 0) {
            *key = must_format("scale=%s", call->values[i]);
            call->values[i] = NULL;
            return true;
        }
    return fail(error, "nothing to vary; give KEY=VALUES, or --scale FROM..TO");
}

static enum status run(const struct invocation *given, struct error *error)
{
    struct invocation own = *given, *call = &own;
    char *key AUTO_FREE = call->argument_count > 1 ? must_format("%s", call->arguments[1]) : NULL;
    if (!key && !move_scale_to_key(call, &key, error))
        return STATUS_BAD_INPUT;
    struct predict_options options AUTO_PREDICT_OPTIONS = {0};
    struct config *config AUTO_CONFIG = config_read(call->arguments[0], error);
    const struct port_config *port = config ? option_port(call, config, error) : NULL;
    struct range *range AUTO_FREE = must_allocate(1, sizeof *range);
    if (!port || !read_range(call, key, range, error) ||
        !predict_options_read(call, &options, error))
        return STATUS_BAD_INPUT;
    if (!option_count(call, "packets", 1000, UINT32_MAX, &options.most_packets, error))
        return STATUS_BAD_INPUT;

    json_auto_t *points = predict_all(&(struct sweep){config, port, options, key}, range, error);
    if (!points)
        return STATUS_BAD_INPUT;
    json_auto_t *result = json_pack("{so sO}", "key", json_from_bytes(key), "points", points);
    if (call->json)
        render_json(stdout, result);
    else
        print_points(key, points, option_text(call, "csv") != NULL);
    return STATUS_DONE;
}

const struct command sweep_command = {
    .name = "sweep",
    .arguments = "CONFIG [KEY=VALUES]",
    .min_arguments = 1,
    .max_arguments = 2,
    .summary = "predict with one key varied over a range",
    .description = "KEY is any key that `set` takes, or scale for all loads and TCP flows at once. "
                   "VALUES is a "
                   "list (16,32,64 or off,oldest), a range (16..256 or 10..100 Mbit/s), or a range "
                   "with a step (0.1..0.9:0.1). Thresholds come down with a buffer that drops "
                   "below them. Without a KEY, --scale takes the VALUES.",
    .example = "weirctl sweep wan.ini buffer=16..256 --log --points 5",
    .options = {{"points", "N", "how many values a range without a step has (9)", 0},
                {"log", NULL, "space them by equal ratios", 0},
                {"csv", NULL, "print CSV", 0},
                {"packets", "N", "the most to simulate for one value (2M, or more with TCP)", 0},
                OPTIONS_PREDICT,
                OPTION_PORT},
    .run = run,
};
