/* Assignments are made in the config's own text, which is then read like any other. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"
#include "dataplane/config/files.h"
#include "dataplane/config/keys.h"
#include "dataplane/config/subscribers.h"

enum { MAX_PARTS = 3 };

/* The key that an assignment names, and the section that it is in. */
struct target {
    const struct key *key;
    const struct port_config *port;
    uint32_t header_line; /* 0 if the text has no such section yet */
};

static bool find_class_key(const char *class_name, const char *key, struct target *target,
                           struct error *error)
{
    const int32_t class = port_find_class(target->port, class_name);
    if (class >= 0) {
        target->header_line = target->port->classes[class].line;
        return (target->key = key_find(SECTION_CLASS, key, error));
    }
    if (strcasecmp(class_name, "traffic") == 0) {
        target->header_line = target->port->traffic.line;
        return (target->key = key_find(SECTION_TRAFFIC, key, error));
    }
    struct suggestion suggestion = {.typed = class_name};
    suggest(&suggestion, target->port->name);
    for (uint32_t i = 0; i < target->port->class_count; i++)
        suggest(&suggestion, target->port->classes[i].name);
    return fail(error, "'%s' is neither a port nor a class of port %s; %s", class_name,
                target->port->name,
                suggestion_advice(&suggestion, "write PORT.KEY or PORT.CLASS.KEY").text);
}

static bool find_target(const struct config *config, char *path, struct target *target,
                        struct error *error)
{
    char *parts[MAX_PARTS];
    size_t count = 0;
    while (path && count < MAX_PARTS)
        parts[count++] = trim(strsep(&path, "."));
    if (path || !count)
        return fail(error, "too many dots; write PORT.KEY or PORT.CLASS.KEY");
    char *key = parts[count - 1];
    ini_normalise_key(key);
    const bool names_port = count == 3 || (count == 2 && config_find_port(config, parts[0]) >= 0);
    const int32_t port = config_resolve_port(config, names_port ? parts[0] : NULL, error);
    if (port < 0)
        return false;
    target->port = &config->ports[port];
    if (count - names_port == 2)
        return find_class_key(parts[count - 2], key, target, error);
    if ((target->key = key_find(SECTION_TRAFFIC, key, error))) {
        target->header_line = target->port->traffic.line;
        return true;
    }
    target->header_line = target->port->line;
    return (target->key = key_find(SECTION_PORT, key, error));
}

static char *as_written(const char *value, struct error *error)
{
    for (const char *at = value; *at; at++) {
        if (iscntrl((unsigned char)*at) && *at != '\t') {
            error_format(error, "the value holds a control character; give it on one line");
            return NULL;
        }
    }
    return ini_quote(value);
}

/* Lines keep their numbers while assignments are made: new ones wait behind an old one. */
struct draft {
    char **lines;
    char **behind;
    bool *removed;
    char *new_sections[MAX_PORTS][SECTIONS];
    /* The config's files. One that is to be read again has no name, and an edited one a text here.
     */
    struct named_file *files;
    char **edited;
    bool rows_edited, file_replaced; /* what became of subscribers */
};

static void extend(char **text, char *more)
{
    char *longer = must_format("%s%s", *text ? *text : "", more);
    free(*text);
    free(more);
    *text = longer;
}

static void assign_in_section(struct draft *draft, const struct target *target, const char *value)
{
    const char *name = target->key->name;
    size_t last = target->header_line - 1, indent = 0, width = 0;
    struct ini_line line;
    struct error unused;
    for (size_t i = last + 1; draft->lines[i]; i++) {
        if (!ini_parse_line(draft->lines[i], &line, &unused) || line.kind == LINE_BLANK)
            continue;
        if (line.kind == LINE_SECTION)
            break;
        if (strcmp(line.key, name) == 0) {
            draft->removed[i] = !*value;
            ini_replace_value(&draft->lines[i], &line, value);
            return;
        }
        last = i;
        indent = strspn(draft->lines[i], " \t");
        const size_t equals = strcspn(draft->lines[i] + indent, "=:");
        width = equals > strlen(line.key) + 1 ? equals - 1 : width;
    }
    if (*value)
        extend(&draft->behind[last], must_format("%.*s%-*s = %s\n", (int)indent, draft->lines[last],
                                                 (int)width, name, value));
}

static void assign_in_new_section(char **section, const struct target *target, const char *value)
{
    const bool is_class = target->key->section == SECTION_CLASS;
    if (*value && !*section)
        *section =
            must_format("\n[%s %s%s%s]\n", section_names[target->key->section], target->port->name,
                        is_class ? "." : "", is_class ? target->port->classes[0].name : "");
    if (*value)
        extend(section, must_format("%s = %s\n", target->key->name, value));
}

static void forget_named_files(struct draft *draft, const struct config *config,
                               const struct key *key, const char *value)
{
    char *line AUTO_FREE = must_format("%s = %s", key->name, value);
    struct ini_line entry;
    struct error unused;
    if (!ini_parse_line(line, &entry, &unused))
        return;
    for (struct list_item item = {0}; next_named_file(&entry, &item);)
        for (size_t i = 0; i < config->file_count; i++)
            if (strcmp(draft->files[i].name, item.text) == 0)
                draft->files[i].name = "";
}

/* If the path is [PORT.]subscribers.ROW, gives the port and returns ROW, which may hold dots. */
static char *find_row(const struct config *config, char *path, int32_t *port, struct error *error)
{
    static const char word[] = "subscribers.";
    const size_t first = strcspn(path, ".");
    char *name AUTO_FREE = must_format("%.*s", (int)first, path);
    const bool names_port = path[first] && config_find_port(config, name) >= 0;
    path += names_port ? first + 1 : 0;
    if (strncasecmp(path, word, strlen(word)) != 0 ||
        (*port = config_resolve_port(config, names_port ? name : NULL, error)) < 0)
        return NULL;
    char *row = path + strlen(word);
    return strchr(row, '.') || port_find_class(&config->ports[*port], "subscribers") < 0 ? row
                                                                                         : NULL;
}

static bool assign_in_row(struct draft *draft, const struct config *config, int32_t port, char *row,
                          const char *value, struct error *error)
{
    const struct subscribers *subscribers = config->ports[port].subscribers;
    if (!subscribers)
        return fail(error,
                    "port %s has no subscribers; first name a file of them, as in "
                    "%s.subscribers=people.csv",
                    config->ports[port].name, config->ports[port].name);
    const bool is_name = subscribers_find_leaf(subscribers, row) != NO_NODE ||
                         subscribers_find_node(subscribers, row) != NO_NODE;
    char *column = is_name && !*value ? NULL : strrchr(row, '.');
    if (column)
        *column++ = '\0';
    else if (*value)
        return fail(error, "it names no column; write PORT.subscribers.NAME.COLUMN=VALUE");
    const size_t file = config->subscriber_files[port];
    char *text = subscribers_edit(draft->files[file].text, row, column, value, error);
    if (!text)
        return false;
    free(draft->edited[file]);
    draft->files[file].text = draft->edited[file] = text;
    draft->rows_edited = true;
    return true;
}

static bool assign(struct draft *draft, const struct config *config, const char *assignment,
                   struct error *error)
{
    char *path AUTO_FREE = must_format("%s", assignment);
    char *equals = strchr(path, '=');
    if (!equals)
        return fail(error, "there is no value; write KEY=VALUE, such as wan.buffer=128");
    *equals = '\0';
    struct target target = {0};
    char *value AUTO_FREE = as_written(trim(equals + 1), error);
    if (!value)
        return false;
    int32_t port = 0;
    char *row = find_row(config, trim(path), &port, error);
    if (row)
        return assign_in_row(draft, config, port, row, trim(equals + 1), error);
    if (!find_target(config, path, &target, error))
        return false;
    if (strcmp(target.key->name, "subscribers") == 0)
        draft->file_replaced = true;
    forget_named_files(draft, config, target.key, value);
    if (target.header_line)
        assign_in_section(draft, &target, value);
    else
        assign_in_new_section(
            &draft->new_sections[target.port - config->ports][target.key->section], &target, value);
    return true;
}

/* Joins the draft into one text, and frees its parts. */
static char *finish(struct draft *draft)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        abort();
    for (size_t i = 0; draft->lines[i]; i++) {
        if (!draft->removed[i])
            fprintf(out, "%s\n", draft->lines[i]);
        fputs(draft->behind[i] ? draft->behind[i] : "", out);
        free(draft->behind[i]);
    }
    for (uint32_t i = 0; i < MAX_PORTS * SECTIONS; i++) {
        char *section AUTO_FREE = draft->new_sections[i / SECTIONS][i % SECTIONS];
        fputs(section ? section : "", out);
    }
    fclose(out);
    ini_free_lines(draft->lines);
    free(draft->behind);
    free(draft->removed);
    return text;
}

struct config *config_edit(const struct config *config, const char *const assignments[],
                           size_t count, struct error *error)
{
    struct draft draft = {.lines = ini_split_lines(config->text)};
    size_t line_count = 0;
    while (draft.lines[line_count])
        line_count++;
    draft.behind = must_allocate(line_count, sizeof *draft.behind);
    draft.removed = must_allocate(line_count, sizeof *draft.removed);
    struct named_file *files AUTO_FREE = draft.files =
        must_allocate(config->file_count + 1, sizeof *files);
    char **edited_texts AUTO_FREE = draft.edited =
        must_allocate(config->file_count + 1, sizeof *edited_texts);
    for (size_t i = 0; i < config->file_count; i++)
        files[i] = config->files[i];
    bool good = true;
    for (size_t i = 0; good && i < count; i++)
        good = assign(&draft, config, assignments[i], error) ||
               fail_within(error, "%.200s: ", assignments[i]);
    if (good && draft.rows_edited && draft.file_replaced)
        good = fail(error, "a subscriber file cannot be named and have its rows changed at once; "
                           "do one, and then the other");
    char *text AUTO_FREE = finish(&draft);
    const struct config_source source = {.origin = config->origin,
                                         .text = text,
                                         .folder = config->folder,
                                         .files = files,
                                         .file_count = config->file_count,
                                         .previous = config};
    struct config *edited = good ? config_load(&source, error) : NULL;
    for (size_t i = 0; i < config->file_count; i++)
        free(edited_texts[i]);
    return edited;
}
