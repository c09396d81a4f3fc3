/* A config while it is being read: shared by the reader and by the checks across keys. */
#pragma once

#include <string.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"
#include "dataplane/config/keys.h"

/* The line of each key that a section sets, else 0. */
struct key_lines {
    uint32_t of[MAX_KEYS];
};

struct port_lines {
    struct key_lines port, traffic, classes[MAX_CLASSES];
    char forward[MAX_NAME];
};

struct reader {
    const struct config_source *source;
    char **lines;
    struct config *config;
    struct port_lines ports[MAX_PORTS];
};

static inline uint32_t key_line(const struct key_lines *lines, const char *name)
{
    for (size_t i = 0; i < config_key_count; i++)
        if (lines->of[i] && strcmp(config_keys[i].name, name) == 0)
            return lines->of[i];
    return 0;
}

/* The value on a line that has been read once, for the caller to free. */
static inline char *reader_value(const struct reader *reader, uint32_t line)
{
    struct ini_line entry;
    struct error unused;
    ini_parse_line(reader->lines[line - 1], &entry, &unused);
    return must_format("%s", trim(entry.value));
}

/* Fills in what depends on other keys, and refuses what contradicts them. */
bool reader_finish(struct reader *reader, struct error *error);

/* Reads the files that the config names, and gives each port its tables. */
bool reader_build_tables(struct reader *reader, struct error *error);
