/* A port's large tables, from the values of its keys and from the files that they name. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/file.h"
#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"
#include "dataplane/config/addresses.h"
#include "dataplane/config/files.h"
#include "dataplane/config/lists.h"
#include "dataplane/config/parts.h"
#include "dataplane/config/reader.h"
#include "dataplane/config/subscribers.h"

enum { MAX_CLASS_PREFIXES = 1000000 };
enum { PORTS_KEY = ENDS, ENDPOINT_KEYS };

static const char *const endpoint_keys[ENDPOINT_KEYS] = {"source", "destination", "ports"};

/* Where the prefixes of one key of one class go. */
struct prefix_list {
    struct endpoints *endpoints;
    enum end end;
    uint32_t class, count;
    bool has_heading; /* the file that is being read */
};

static bool add_prefix(struct prefix_list *list, const char *text, struct error *error)
{
    struct prefix prefix;
    if (!parse_prefix(text, &prefix, error))
        return false;
    if (++list->count > MAX_CLASS_PREFIXES)
        return fail(error, "the limit is %d prefixes; merge some", MAX_CLASS_PREFIXES);
    endpoints_add_prefix(list->endpoints, list->end, list->class, prefix);
    return true;
}

static void cut_comment(char *line)
{
    line[strcspn(line, "#;")] = '\0';
    char *slashes = strstr(line, "//");
    if (slashes)
        *slashes = '\0';
}

/* Above the first prefix, words that cannot be a mistyped address are a title or a heading. */
static bool add_line(struct prefix_list *list, char *line, bool may_be_heading, struct error *error)
{
    cut_comment(line);
    line += strspn(line, LIST_SEPARATORS);
    if (may_be_heading && isalpha((unsigned char)*line) && !strpbrk(line, ".:/")) {
        list->has_heading = true;
        return true;
    }
    char *rest = NULL;
    for (char *item = strtok_r(line, LIST_SEPARATORS, &rest); item;
         item = strtok_r(NULL, LIST_SEPARATORS, &rest))
        if (!add_prefix(list, item, error))
            return item != line && isalpha((unsigned char)*item)
                       ? fail(error, "%s; or put # before a note", error->text)
                       : false;
    return true;
}

static bool add_file(struct prefix_list *list, const char *name, const char *text,
                     struct error *error)
{
    char *copy AUTO_FREE = must_format("%s", text);
    const uint32_t before = list->count;
    char *rest = copy;
    list->has_heading = false;
    for (uint32_t number = 1; rest; number++)
        if (!add_line(list, trim(strsep(&rest, "\n")), list->count == before, error))
            return fail_within(error, "%s:%u: ", name, number);
    return list->count > before || !list->has_heading ||
           fail(error, "%s: holds words and no prefix; is it the right file?", name);
}

static bool add_prefixes(struct reader *reader, struct prefix_list list, const char *value,
                         struct error *error)
{
    struct list_item item = {.end = value};
    if (!next_list_item(&item))
        return fail(error, "the list is empty; name a prefix, or remove the line");
    do {
        const char *text = item.is_file
                               ? config_take_file(reader->config, reader->source, item.text, error)
                               : item.text;
        if (!text || !(item.is_file ? add_file(&list, item.text, text, error)
                                    : add_prefix(&list, text, error)))
            return false;
    } while (next_list_item(&item));
    return true;
}

/* A file's text stays at one address for as long as it is the same, so that can stand for it. */
static bool describe_value(struct reader *reader, const char *value, FILE *key, struct error *error)
{
    fputs(value, key);
    for (struct list_item item = {.end = value}; next_list_item(&item);) {
        if (!item.is_file)
            continue;
        if (!*item.text)
            return fail(error,
                        "@ names no file; write it like @prefixes.txt or @\"my prefixes.txt\"");
        const char *text = config_take_file(reader->config, reader->source, item.text, error);
        if (!text)
            return false;
        fprintf(key, " %p", (const void *)text);
    }
    return true;
}

/* Writes to `key` all that the endpoints depend on; or, without it, adds to `endpoints`. */
static bool visit_values(struct reader *reader, uint32_t port, FILE *key,
                         struct endpoints *endpoints, struct error *error)
{
    for (uint32_t i = 0; i < reader->config->ports[port].class_count * ENDPOINT_KEYS; i++) {
        const uint32_t class = i / ENDPOINT_KEYS, which = i % ENDPOINT_KEYS;
        const uint32_t line = key_line(&reader->ports[port].classes[class], endpoint_keys[which]);
        if (!line)
            continue;
        char *value AUTO_FREE = reader_value(reader, line);
        if (key)
            fprintf(key, "\n%u ", i);
        const bool good =
            key ? describe_value(reader, value, key, error)
            : which == PORTS_KEY
                ? parse_ports(value, class, endpoints, error)
                : add_prefixes(reader, (struct prefix_list){endpoints, which, class, 0, false},
                               value, error);
        if (!good)
            return fail_within(error, "%s:%u: %s: ", reader->config->origin, line,
                               endpoint_keys[which]);
    }
    return true;
}

static void destroy_endpoints(void *endpoints)
{
    endpoints_destroy(endpoints);
}

static bool read_endpoints(struct reader *reader, uint32_t index, struct error *error)
{
    struct config *config = reader->config;
    char *key AUTO_FREE = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&key, &length);
    if (!out)
        abort();
    const bool described = visit_values(reader, index, out, NULL, error);
    fclose(out);
    if (!described || !length)
        return described;
    if ((config->ports[index].endpoints = part_share(config, reader->source->previous, key)))
        return true;
    struct endpoints *endpoints = must_allocate(1, sizeof *endpoints);
    config->ports[index].endpoints = part_add(config, key, endpoints, destroy_endpoints);
    if (!visit_values(reader, index, NULL, endpoints, error))
        return false;
    endpoints_build(endpoints);
    return true;
}

static void destroy_subscribers(void *subscribers)
{
    subscribers_free(subscribers);
}

static bool read_subscribers(struct reader *reader, uint32_t index, struct error *error)
{
    struct config *config = reader->config;
    struct port_config *port = &config->ports[index];
    const uint32_t line = key_line(&reader->ports[index].port, "subscribers");
    if (!line)
        return true;
    char *name AUTO_FREE = reader_value(reader, line);
    const char *text = config_take_file(config, reader->source, name, error);
    if (!text)
        return fail_within(error, "%s:%u: subscribers: ", config->origin, line);
    while (config->files[config->subscriber_files[index]].text != text)
        config->subscriber_files[index]++;

    const struct subscriber_options options = {
        port->direction, port->rate.unit == RATE_BITS ? port->rate.milli / 1000 : 0,
        reader->source->fault, reader->source->context};
    char *key AUTO_FREE = must_format("subscribers %p %d %" PRIu64, (const void *)text,
                                      options.direction, options.port_bps);
    if ((port->subscribers = part_share(config, reader->source->previous, key)))
        return true;
    struct subscribers *subscribers = subscribers_parse(text, name, &options, error);
    if (subscribers)
        port->subscribers = part_add(config, key, subscribers, destroy_subscribers);
    return subscribers != NULL;
}

bool reader_build_tables(struct reader *reader, struct error *error)
{
    for (uint32_t i = 0; i < reader->config->port_count; i++)
        if (!read_endpoints(reader, i, error) || !read_subscribers(reader, i, error))
            return false;
    return true;
}
