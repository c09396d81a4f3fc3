/*
 * The large parts of a config: the texts of the files that it names, and the tables built from
 * them. They never change, so a config shares them with those that are made from it.
 */
#pragma once

#include "dataplane/config/config.h"

/* A key says all that a part was made from. NULL if `config`, which may be NULL, has none such. */
const void *part_find(const struct config *config, const char *key);

/* As part_find in `config` and then in `previous`, whose part `config` then holds too. */
const void *part_share(struct config *config, const struct config *previous, const char *key);

/* Takes over `data`, and returns it. */
const void *part_add(struct config *config, const char *key, void *data,
                     void (*destroy)(void *data));

void parts_release(struct config *config);
