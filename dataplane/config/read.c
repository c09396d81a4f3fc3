/* From text to sections and keys. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/file.h"
#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"
#include "dataplane/config/files.h"
#include "dataplane/config/parts.h"
#include "dataplane/config/reader.h"

enum { DEFAULT_OVERHEAD = 24 };
static const double DEFAULT_SUBSCRIBER_BURST_S = 0.1;

/* Where the keys of the current section go; `fields` is NULL while a section is passed over. */
struct open_section {
    bool any;
    enum section kind;
    void *fields;
    struct key_lines *lines;
    struct port_lines *port;
};

static bool copy_name(char out[MAX_NAME], const char *name, struct error *error)
{
    if (!*name)
        return fail(error, "the section has no name; write it like [port wan] or [class voice]");
    if (strlen(name) >= MAX_NAME)
        return fail(error, "the name is longer than the limit of %d bytes; shorten it",
                    MAX_NAME - 1);
    for (const char *at = name; *at; at++)
        if (iscntrl((unsigned char)*at) || strchr(".=[", *at))
            return fail(error, "a name may not hold . = [ or control characters; rename it");
    memcpy(out, name, strlen(name) + 1);
    return true;
}

static bool open_port(struct reader *reader, const char *name, uint32_t line,
                      struct open_section *section, struct error *error)
{
    struct config *config = reader->config;
    const int32_t twin = config_find_port(config, name);
    if (twin >= 0)
        return fail(error, "port '%s' is already defined on line %u; merge or rename them", name,
                    config->ports[twin].line);
    if (config->port_count == MAX_PORTS)
        return fail(error, "the limit is %d ports; split them over several forwarders", MAX_PORTS);
    section->port = &reader->ports[config->port_count];
    section->lines = &section->port->port;
    struct port_config *port = section->fields = &config->ports[config->port_count++];
    port->line = line;
    port->forward = -1;
    port->rx_queues = 1;
    port->promiscuous = true;
    port->overhead = DEFAULT_OVERHEAD;
    port->scheduler = SCHEDULER_STRICT;
    port->subscriber_burst_s = DEFAULT_SUBSCRIBER_BURST_S;
    return copy_name(port->name, name, error);
}

static struct port_config *owner(struct reader *reader, const char *name,
                                 struct open_section *section, struct error *error)
{
    const int32_t index = config_resolve_port(reader->config, name, error);
    if (index < 0)
        return NULL;
    section->port = &reader->ports[index];
    struct port_config *port = &reader->config->ports[index];
    if (port->buffer)
        return port;
    error_format(error, "port '%s' has no buffer; give it a line such as buffer = 64", port->name);
    return NULL;
}

static bool open_class(struct reader *reader, char *name, uint32_t line,
                       struct open_section *section, struct error *error)
{
    char *dot = strchr(name, '.');
    if (dot)
        *dot = '\0';
    struct port_config *port = owner(reader, dot ? trim(name) : NULL, section, error);
    if (!port)
        return false;
    name = dot ? trim(dot + 1) : name;
    const int32_t twin = port_find_class(port, name);
    if (twin >= 0)
        return fail(error, "class '%s' is already defined on line %u; merge or rename them", name,
                    port->classes[twin].line);
    if (port->class_count == MAX_CLASSES)
        return fail(error, "the limit is %d classes a port; merge some", MAX_CLASSES);
    section->lines = &section->port->classes[port->class_count];
    struct class_config *class = section->fields = &port->classes[port->class_count++];
    class->line = line;
    class->threshold = NO_THRESHOLD;
    return copy_name(class->name, name, error);
}

static bool open_traffic(struct reader *reader, const char *name, uint32_t line,
                         struct open_section *section, struct error *error)
{
    struct port_config *port = owner(reader, *name ? name : NULL, section, error);
    if (!port)
        return false;
    if (port->traffic.line)
        return fail(error, "port '%s' already has a [traffic] section on line %u; merge them",
                    port->name, port->traffic.line);
    port->traffic.line = line;
    section->fields = &port->traffic;
    section->lines = &section->port->traffic;
    return true;
}

static bool open_section(struct reader *reader, struct ini_line *header, uint32_t line,
                         struct open_section *section, struct error *error)
{
    if (header->section == SECTION_PORT)
        return open_port(reader, header->value, line, section, error);
    if (header->section == SECTION_CLASS)
        return open_class(reader, header->value, line, section, error);
    return open_traffic(reader, header->value, line, section, error);
}

static bool set_key(const struct open_section *section, struct ini_line *entry, uint32_t line,
                    struct error *error)
{
    const struct key *key = key_find(section->kind, entry->key, error);
    if (!key)
        return false;
    uint32_t *seen = &section->lines->of[key - config_keys];
    if (*seen)
        return fail(error, "'%s' is repeated; it is already set on line %u, so keep one of them",
                    key->name, *seen);
    *seen = line;
    const char *value = trim(entry->value);
    if (!*value)
        return fail(error, "%s: has no value; give one, or remove the line", key->name);
    if (!key->parse(key, value, (char *)section->fields + key->offset, error))
        return fail_within(error, "%s: ", key->name);
    if (strcmp(key->name, "forward") == 0)
        memcpy(section->port->forward, value, strlen(value) + 1);
    return true;
}

/* Ports are read in a pass of their own, first, so that sections may come in any order. */
static bool read_pass(struct reader *reader, bool ports, struct error *error)
{
    struct open_section section = {0};
    for (uint32_t number = 1; reader->lines[number - 1]; number++) {
        struct ini_line line;
        bool good = ini_parse_line(reader->lines[number - 1], &line, error);
        if (good && line.kind == LINE_SECTION) {
            section = (struct open_section){.any = true, .kind = line.section};
            if ((line.section == SECTION_PORT) == ports)
                good = open_section(reader, &line, number, &section, error);
        } else if (good && line.kind == LINE_ENTRY && !section.any) {
            good =
                fail(error, "'%s' stands before any section; put [port NAME] above it", line.key);
        } else if (good && line.kind == LINE_ENTRY && section.fields) {
            good = set_key(&section, &line, number, error);
        }
        if (!good)
            return fail_within(error, "%s:%u: ", reader->config->origin, number);
    }
    return reader->config->port_count > 0 ||
           fail(error, "%s:1: there is no port; start with a section such as [port wan]",
                reader->config->origin);
}

static char *source_text(const struct config_source *source, struct error *error)
{
    if (!source->text)
        return file_read_text(source->origin, MAX_CONFIG_BYTES, error);
    struct input input;
    input_from_memory(&input, source->origin, source->text, strlen(source->text));
    return input_read_text(&input, MAX_CONFIG_BYTES, error);
}

struct config *config_load(const struct config_source *source, struct error *error)
{
    char *text = source_text(source, error);
    if (!text)
        return NULL;
    struct config *config = must_allocate(1, sizeof *config);
    config->text = text;
    config->origin = must_format("%s", source->origin);
    config->folder = source->folder ? must_format("%s", source->folder) : folder_of(source->origin);
    struct reader *reader AUTO_FREE = must_allocate(1, sizeof *reader);
    reader->source = source;
    reader->config = config;
    reader->lines = ini_split_lines(text);
    const bool good = read_pass(reader, true, error) && read_pass(reader, false, error) &&
                      reader_finish(reader, error) && reader_build_tables(reader, error);
    ini_free_lines(reader->lines);
    if (good)
        return config;
    config_free(config);
    return NULL;
}

struct config *config_read(const char *path, struct error *error)
{
    return config_load(&(struct config_source){.origin = path}, error);
}

struct config *config_parse(const char *text, const char *origin, struct error *error)
{
    return config_load(&(struct config_source){.origin = origin, .text = text}, error);
}

void config_free(struct config *config)
{
    if (!config)
        return;
    parts_release(config);
    for (size_t i = 0; i < config->file_count; i++)
        free((char *)config->files[i].name);
    free(config->files);
    free(config->folder);
    free(config->text);
    free(config->origin);
    free(config);
}

void config_free_pointee(struct config **config)
{
    config_free(*config);
}
