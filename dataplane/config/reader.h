/* A config while it is being read: shared by the reader and by the checks across keys. */
#pragma once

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
    struct config *config;
    struct port_lines ports[MAX_PORTS];
};

/* Fills in what depends on other keys, and refuses what contradicts them. */
bool reader_finish(struct reader *reader, struct error *error);
