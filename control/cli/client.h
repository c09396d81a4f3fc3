/* Talks to the running forwarder. */
#pragma once

#include <jansson.h>

#include "control/cli/command.h"

/*
 * One request on a connection of its own. Takes over `arguments`, an object or NULL, and gives
 * the reply's `result`. A refusal is STATUS_BAD_INPUT; no forwarder is STATUS_FAILED.
 */
enum status client_request(const char *socket, const char *request, json_t *arguments,
                           json_t **result, struct error *error);

/* The running config. A port without a `rate` has its link's speed filled in, where known. */
enum status client_config(const char *socket, struct config **config, struct error *error);

/* The config in the result of a "show" that asked for the files. NULL on failure. */
struct config *client_shown_config(const json_t *shown, struct error *error);

/* Sends the files that the config names with it, so the forwarder needs no access to them. */
enum status client_apply(const char *socket, const struct config *config, json_t **result,
                         struct error *error);

/* Makes assignments, in the form that config_edit takes, all at once or not at all. */
enum status client_set(const char *socket, const char *const assignments[], size_t count,
                       struct error *error);

/* Passes on the warnings in the result of a change, if there are any. */
void client_show_warnings(const json_t *result);
