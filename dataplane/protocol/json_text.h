/* Values into JSON, and out of it by paths such as "ports.0.name". */
#pragma once

#include <jansson.h>

/* A JSON string, with ? for each byte that is not UTF-8, as in a file's name or a cut message. */
json_t *json_from_bytes(const char *text);

/* Borrowed; NULL if the path leads nowhere. */
json_t *json_at(const json_t *root, const char *path);

/* 0 and "" where the path leads to nothing of that kind. */
double json_number_at(const json_t *root, const char *path);
const char *json_text_at(const json_t *root, const char *path);

/* The first object in a list with this "name". Borrowed; NULL if there is none. */
const json_t *json_named(const json_t *list, const char *name);

/* A JSON number, or null for NaN and infinity. */
json_t *json_finite(double value);
