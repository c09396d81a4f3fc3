/* Text into JSON, whatever its bytes. */
#pragma once

#include <jansson.h>

/* A JSON string, with ? for each byte that is not UTF-8, as in a file's name or a cut message. */
json_t *json_from_bytes(const char *text);
