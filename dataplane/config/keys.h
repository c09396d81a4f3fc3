/* Every key of the config: its section, the form of its value, and the field that it sets. */
#pragma once

#include "dataplane/config/syntax.h"

struct key {
    enum section section;
    const char *name;
    bool (*parse)(const struct key *key, const char *text, void *field, struct error *error);
    size_t offset; /* into the section's struct */
    uint32_t least, most;
    const char *const *words;
};

enum { MAX_KEYS = 80 };

extern const struct key config_keys[];
extern const size_t config_key_count;

/* NULL, with a suggestion in `error`, if the section has no such key. */
const struct key *key_find(enum section section, const char *name, struct error *error);
