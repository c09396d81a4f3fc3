#include "dataplane/protocol/json_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"

json_t *json_from_bytes(const char *text)
{
    char *copy AUTO_FREE = must_format("%s", text);
    for (char *at = copy; *at;) {
        const size_t length = utf8_length((const uint8_t *)at, strnlen(at, 4));
        *at = length ? *at : '?';
        at += length ? length : 1;
    }
    return json_string(copy);
}

json_t *json_at(const json_t *root, const char *path)
{
    for (;;) {
        const size_t length = strcspn(path, ".");
        json_t *next = json_is_array(root) ? json_array_get(root, strtoul(path, NULL, 10))
                                           : json_object_getn(root, path, length);
        if (!next || !path[length])
            return next;
        root = next;
        path += length + 1;
    }
}

double json_number_at(const json_t *root, const char *path)
{
    return json_number_value(json_at(root, path));
}

const char *json_text_at(const json_t *root, const char *path)
{
    const char *text = json_string_value(json_at(root, path));
    return text ? text : "";
}

const json_t *json_named(const json_t *list, const char *name)
{
    size_t i = 0;
    const json_t *each = NULL;
    json_array_foreach (list, i, each)
        if (strcmp(json_text_at(each, "name"), name) == 0)
            return each;
    return NULL;
}

json_t *json_finite(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}
