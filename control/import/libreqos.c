#include "control/import/libreqos.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/cells.h"
#include "dataplane/base/file.h"
#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"
#include "dataplane/config/addresses.h"
#include "dataplane/config/subscribers.h"
#include "dataplane/protocol/json_text.h"

enum { MAX_NETWORK_BYTES = 64 << 20 };

/* In the order of LibreQoS's own file, in which the two ids of nodes came later than the rest. */
enum field {
    CIRCUIT_ID,
    CIRCUIT_NAME,
    DEVICE_ID,
    PARENT,
    PARENT_ID,
    ANCHOR_ID,
    IPV4,
    IPV6,
    DOWN_MIN,
    UP_MIN,
    DOWN_MAX,
    UP_MAX,
    SQM,
    FIELDS
};
enum { RATES = UP_MAX - DOWN_MIN + 1 };

static const char *const spellings[FIELDS] = {"|circuitid|",
                                              "|circuitname|",
                                              "|deviceid|",
                                              "|parentnode|",
                                              "|parentnodeid|",
                                              "|anchornodeid|id|",
                                              "|ipv4|",
                                              "|ipv6|",
                                              "|downloadminmbps|downloadmin|",
                                              "|uploadminmbps|uploadmin|",
                                              "|downloadmaxmbps|downloadmax|",
                                              "|uploadmaxmbps|uploadmax|",
                                              "|sqm|"};
static const char *const rate_keys[RATES] = {"down-min", "up-min", "down-max", "up-max"};

struct importer {
    struct imported *out;
    struct names names; /* of the rows, since a subscriber file ignores letter case */
    /* From a node's name, and its id, to the name of the node that shapes its circuits, or "". */
    json_t *by_name, *by_id;
    json_t *circuits;        /* from an id to its row */
    struct prefix *prefixes; /* each one's value is an index of `owners` */
    uint32_t prefix_count;
    json_t *owners; /* each device's circuit and line */

    const char *path;
    uint32_t line;
    int32_t cells[FIELDS];
    struct cells row;
    int32_t missing_ids; /* columns that the headings have, and this row has not */
    bool told_of_sqm;
};

#define fault(importer, ...) \
    notes_add(&(importer)->out->faults, (importer)->path, (importer)->line, __VA_ARGS__)
#define warn(importer, ...) \
    notes_add(&(importer)->out->warnings, (importer)->path, (importer)->line, __VA_ARGS__)

static json_t *add_row(struct importer *importer, const char *wanted, const char *parent)
{
    char *name AUTO_FREE = must_format("%s", wanted);
    for (uint32_t n = 2; names_find(&importer->names, name) != NO_NAME; n++) {
        free(name);
        name = must_format("%s (%u)", wanted, n);
    }
    if (strcmp(name, wanted) != 0)
        notes_add(&importer->out->warnings, NULL, importer->line,
                  "%s: the name '%s' is taken, so it becomes '%s'", importer->path, wanted, name);
    names_add(&importer->names, name);
    json_t *row = json_pack("{ss ss}", "name", name, "parent", parent);
    json_array_append_new(importer->out->rows, row);
    return row;
}

static bool add_nodes(struct importer *importer, json_t *level, const char *parent,
                      struct error *error)
{
    const char *key = NULL;
    json_t *node = NULL;
    json_object_foreach (level, key, node) {
        char *copy AUTO_FREE = must_format("%s", key);
        const char *name = trim(copy), *shaper = parent;
        if (!json_is_object(node) || !*name)
            return fail(error, "%s: '%s' is not a node; is this a network.json?", importer->path,
                        key);
        /* LibreQoS only groups by a virtual node, and shapes its children under its parent. */
        if (!json_is_true(json_at(node, "virtual")) &&
            strcasecmp(json_text_at(node, "type"), "virtual") != 0) {
            json_t *down = json_at(node, "downloadBandwidthMbps");
            json_t *up = json_at(node, "uploadBandwidthMbps");
            if (!(json_number_value(down) > 0 && json_number_value(up) > 0))
                return fail(error,
                            "%s: node '%s' needs a downloadBandwidthMbps and an "
                            "uploadBandwidthMbps above 0",
                            importer->path, name);
            json_t *row = add_row(importer, name, parent);
            json_object_set(row, "down-max", down);
            json_object_set(row, "up-max", up);
            shaper = json_text_at(row, "name");
        }
        if (!json_object_get(importer->by_name, name))
            json_object_set_new(importer->by_name, name, json_string(shaper));
        if (*json_text_at(node, "id"))
            json_object_set_new(importer->by_id, json_text_at(node, "id"), json_string(shaper));
        if (!add_nodes(importer, json_at(node, "children"), shaper, error))
            return false;
    }
    return true;
}

static bool read_network(struct importer *importer, const char *path, struct error *error)
{
    char *text AUTO_FREE = file_read_text(path, MAX_NETWORK_BYTES, error);
    if (!text)
        return false;
    json_error_t why;
    json_auto_t *network = json_loads(text, JSON_REJECT_DUPLICATES, &why);
    if (!json_is_object(network))
        return fail(error, "%s:%d: is not a network.json: %s", path, network ? 1 : why.line,
                    network ? "it holds a list" : why.text);
    importer->path = path;
    return add_nodes(importer, network, "", error);
}

static bool take_headings(struct importer *importer)
{
    memset(importer->cells, -1, sizeof importer->cells);
    for (uint32_t i = 0; i < importer->row.count; i++) {
        char *word = importer->row.text[i], *end = word;
        for (const char *at = word; *at; at++)
            if (isalnum((unsigned char)*at))
                *end++ = *at;
        *end = '\0';
        for (uint32_t field = 0; field < FIELDS; field++)
            if (is_spelt(spellings[field], word))
                importer->cells[field] = (int32_t)i;
    }
    return importer->cells[CIRCUIT_ID] >= 0 && importer->cells[DOWN_MAX] >= 0;
}

static const char *field_text(const struct importer *importer, enum field field)
{
    const int32_t cell = importer->cells[field];
    if (importer->missing_ids && (field == PARENT_ID || field == ANCHOR_ID))
        return "";
    return cell_at(&importer->row,
                   cell - (cell > importer->cells[PARENT] ? importer->missing_ids : 0));
}

/* LibreQoS's own example has rows without the ids of nodes, under headings with them. */
static bool read_rates(struct importer *importer, double mbps[RATES])
{
    const int32_t ids = (importer->cells[PARENT_ID] >= 0) + (importer->cells[ANCHOR_ID] >= 0);
    struct error first = {""}, error;
    for (importer->missing_ids = 0; importer->missing_ids <= ids; importer->missing_ids++) {
        uint32_t good = 0;
        while (good < RATES &&
               parse_fraction(field_text(importer, DOWN_MIN + good), &mbps[good], &error))
            good++;
        if (good == RATES)
            return true;
        if (!importer->missing_ids)
            error_format(&first, "%s: %s", rate_keys[good], error.text);
    }
    fault(importer, "%s; a row needs its four rates, in Mbit/s", first.text);
    return false;
}

static const char *find_parent(struct importer *importer)
{
    const char *name = field_text(importer, PARENT);
    const json_t *found = json_object_get(importer->by_id, field_text(importer, ANCHOR_ID));
    found = found ? found : json_object_get(importer->by_id, field_text(importer, PARENT_ID));
    found = found ? found : json_object_get(importer->by_name, name);
    if (found)
        return json_string_value(found);
    name = *name ? name : field_text(importer, ANCHOR_ID);
    if (*name && strcmp(name, "none") != 0) {
        warn(importer, "no network.json has the node '%s', so its circuits hang from the port",
             name);
        json_object_set_new(importer->by_name, name, json_string(""));
    }
    return "";
}

static void add_addresses(struct importer *importer, json_t *circuit, const char *list)
{
    char *copy AUTO_FREE = must_format("%s", list), *rest = copy;
    for (const char *item; (item = strsep(&rest, ",; "));) {
        struct prefix prefix;
        struct error error;
        if (!*item)
            continue;
        if (!parse_prefix(item, &prefix, &error)) {
            fault(importer, "%s", error.text);
            continue;
        }
        const uint32_t count = importer->prefix_count++;
        if (!(count & (count + 1))) /* room doubles at 0, 1, 3, 7... */
            importer->prefixes = must_resize(importer->prefixes, 2 * (count + 1) * sizeof prefix);
        prefix.value = (uint32_t)json_array_size(importer->owners);
        importer->prefixes[count] = prefix;
        const char *earlier = json_text_at(circuit, "addresses");
        json_object_set_new(circuit, "addresses",
                            json_sprintf("%s%s%s", earlier, *earlier ? ", " : "", item));
    }
}

/* The rows of a circuit share its rate. As in LibreQoS, its first row decides. */
static void add_device(struct importer *importer)
{
    double mbps[RATES];
    if (!read_rates(importer, mbps))
        return;
    const char *id =
        field_text(importer, *field_text(importer, CIRCUIT_ID) ? CIRCUIT_ID : DEVICE_ID);
    if (!*id) {
        fault(importer, "the row has no Circuit ID; give it one");
        return;
    }
    if (!mbps[2] || !mbps[3] || mbps[0] > mbps[2] || mbps[1] > mbps[3])
        fault(importer, "a maximum is 0, or below its minimum; raise it");
    json_auto_t *plan = json_pack("{ss}", "parent", find_parent(importer));
    for (uint32_t i = 0; i < RATES; i++)
        json_object_set_new(plan, rate_keys[i], json_sprintf("%.12g", mbps[i]));
    json_t *circuit = json_object_get(importer->circuits, id), *value = NULL;
    if (!circuit) {
        circuit = add_row(importer, id, "");
        json_object_update(circuit, plan);
        json_object_set_new(circuit, "comment", json_string(field_text(importer, CIRCUIT_NAME)));
        json_object_set(importer->circuits, id, circuit);
    }
    const char *key = NULL;
    json_object_foreach (plan, key, value)
        if (!json_equal(value, json_object_get(circuit, key)))
            warn(importer, "circuit %s has another %s on its first row, which counts", id, key);
    add_addresses(importer, circuit, field_text(importer, IPV4));
    add_addresses(importer, circuit, field_text(importer, IPV6));
    if (!*field_text(importer, IPV4) && !*field_text(importer, IPV6))
        warn(importer, "this device of circuit %s has no address", id);
    json_array_append_new(importer->owners, json_pack("{sO si}", "name", json_at(circuit, "name"),
                                                      "line", (int)importer->line));
    if (*field_text(importer, SQM) && !importer->told_of_sqm) {
        warn(importer, "`sqm` is left out: in Weir the port's classes choose the queue for all");
        importer->told_of_sqm = true;
    }
}

static void refuse_shared_addresses(struct importer *importer)
{
    if (importer->prefix_count)
        prefixes_sort(importer->prefixes, importer->prefix_count);
    for (uint32_t i = 1; i < importer->prefix_count; i++) {
        const struct prefix *prefix = &importer->prefixes[i];
        const json_t *first = json_array_get(importer->owners, prefix[-1].value);
        const json_t *second = json_array_get(importer->owners, prefix->value);
        importer->line = (uint32_t)json_number_at(second, "line");
        if (prefix_same(prefix - 1, prefix) && json_at(first, "name") != json_at(second, "name"))
            fault(importer, "%s already belongs to circuit %s on line %.0f; remove one",
                  format_prefix(prefix).text, json_text_at(first, "name"),
                  json_number_at(first, "line"));
    }
}

static bool read_devices(struct importer *importer, struct lines *lines, struct error *error)
{
    char separator = 0, *text = NULL;
    do {
        if (!lines_read(lines, &text, error))
            return false;
        if (!text)
            return fail(error,
                        "%s: has no headings `Circuit ID` and `Download Max Mbps`; is it a "
                        "ShapedDevices.csv?",
                        importer->path);
        separator = cells_separator(text);
        cells_split(&importer->row, text, separator);
    } while (!take_headings(importer));
    while (!importer->out->faults.left_out) {
        importer->line = (uint32_t)lines->number + 1;
        if (!cells_read_row(lines, separator, &text, error))
            return false;
        if (!text)
            break;
        cells_split(&importer->row, text, separator);
        if (importer->row.count && *text != '#')
            add_device(importer);
        if (json_array_size(importer->out->rows) > MAX_SUBSCRIBER_ROWS)
            return fail(error, "%s:%u: passes the limit of %d circuits and nodes", importer->path,
                        importer->line, MAX_SUBSCRIBER_ROWS);
    }
    refuse_shared_addresses(importer);
    notes_as_error(&importer->out->faults, error);
    return !importer->out->faults.count &&
           (!lines->input->cut_short ||
            fail(error, "%s: the gzip data is cut short; copy the file again", importer->path));
}

bool libreqos_import(const char *devices, const char *network, struct imported *out,
                     struct error *error)
{
    *out = (struct imported){.rows = json_array()};
    json_auto_t *by_name = json_object(), *by_id = json_object(), *circuits = json_object(),
                *owners = json_array();
    struct importer importer = {
        .out = out, .by_name = by_name, .by_id = by_id, .circuits = circuits, .owners = owners};
    names_add(&importer.names, "default"); /* which would take all that matches nobody */
    struct input input;
    bool done =
        (!network || read_network(&importer, network, error)) && input_open(&input, devices, error);
    if (done) {
        out->node_count = (uint32_t)json_array_size(out->rows);
        importer.path = input.name;
        struct lines lines;
        lines_start(&lines, &input);
        done = read_devices(&importer, &lines, error);
        lines_end(&lines);
        input_close(&input);
    }
    names_free(&importer.names);
    cells_free(&importer.row);
    free(importer.prefixes);
    return done;
}

void imported_free(struct imported *imported)
{
    json_decref(imported->rows);
    notes_free(&imported->faults);
    notes_free(&imported->warnings);
}
