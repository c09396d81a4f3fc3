/* LibreQoS's ShapedDevices.csv and network.json, as the rows of a subscriber file. */
#pragma once

#include <jansson.h>

#include "dataplane/config/subscriber_notes.h"

struct imported {
    /* Nodes, then circuits. Each has the members that a subscriber file has columns, in Mbit/s. */
    json_t *rows;
    uint32_t node_count;
    struct notes faults, warnings;
};

/* `network` may be NULL. False, with the first faults in `error`, unless all can be imported. */
bool libreqos_import(const char *devices, const char *network, struct imported *out,
                     struct error *error);
void imported_free(struct imported *imported);
