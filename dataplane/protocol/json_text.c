#include "dataplane/protocol/json_text.h"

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
