#include "dataplane/protocol/request.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/protocol/json_text.h"
#include "dataplane/protocol/protocol.h"

static const char *const kind_names[] = {
    [REQUEST_STATS] = "stats",
    [REQUEST_PROFILE] = "profile",
    [REQUEST_SHOW] = "show",
    [REQUEST_SET] = "set",
    [REQUEST_APPLY] = "apply",
    [REQUEST_RECORD] = "record",
    [REQUEST_RECORD_READ] = "record-read",
    [REQUEST_UPLOAD] = "upload",
    [REQUEST_SUBSCRIBERS] = "subscribers",
};

/* An absent member leaves `text` alone, here and below. */
static bool read_text(const json_t *document, const char *key, const char **text,
                      struct error *error)
{
    const json_t *member = json_object_get(document, key);
    if (!member || json_is_null(member))
        return true;
    *text = json_string_value(member);
    return *text || fail(error, "\"%s\" must be a string", key);
}

static bool read_count(const json_t *document, const char *key, uint32_t least, uint32_t *count,
                       struct error *error)
{
    const json_t *member = json_object_get(document, key);
    const json_int_t value = !member                   ? *count
                             : json_is_integer(member) ? json_integer_value(member)
                                                       : -1;
    if (value < least || value > MAX_REQUEST_COUNT)
        return fail(error, "\"%s\" must be a whole number from %u to %d", key, least,
                    MAX_REQUEST_COUNT);
    *count = (uint32_t)value;
    return true;
}

static bool read_flag(const json_t *document, const char *key, bool *flag, struct error *error)
{
    const json_t *member = json_object_get(document, key);
    *flag = json_is_true(member);
    return !member || json_is_boolean(member) || fail(error, "\"%s\" must be true or false", key);
}

static bool read_assignments(struct request *request, struct error *error)
{
    const json_t *list = json_object_get(request->document, "assignments");
    const size_t count = json_array_size(list);
    bool valid = count > 0 && count <= MAX_ASSIGNMENTS;
    for (size_t i = 0; valid && i < count; i++) {
        request->assignments[i] = json_string_value(json_array_get(list, i));
        valid = request->assignments[i];
    }
    if (!valid)
        return fail(error, "\"assignments\" must list 1 to %d strings such as \"wan.buffer=128\"",
                    MAX_ASSIGNMENTS);
    request->assignment_count = (uint32_t)count;
    return true;
}

static bool read_members(struct request *request, struct error *error)
{
    const json_t *document = request->document;
    switch (request->kind) {
    case REQUEST_SET:
        return read_assignments(request, error);
    case REQUEST_APPLY:
        return read_text(document, "config", &request->config, error) &&
               read_text(document, "origin", &request->origin, error) &&
               read_text(document, "folder", &request->folder, error) &&
               read_count(document, "upload", 0, &request->upload, error) &&
               (request->config || fail(error, "\"config\" must hold the config's text"));
    case REQUEST_UPLOAD:
        return read_text(document, "name", &request->name, error) &&
               read_text(document, "text", &request->text, error) &&
               read_count(document, "upload", 0, &request->upload, error) &&
               ((request->name && request->text) ||
                fail(error, "\"name\" and \"text\" must give a part of a file"));
    case REQUEST_SUBSCRIBERS:
        return read_text(document, "port", &request->port, error);
    case REQUEST_SHOW:
        return read_flag(document, "files", &request->files, error);
    case REQUEST_RECORD:
        return read_flag(document, "flows", &request->flows, error) &&
               read_text(document, "port", &request->port, error) &&
               read_count(document, "packets", 1, &request->packets, error);
    case REQUEST_RECORD_READ:
        return read_text(document, "port", &request->port, error) &&
               read_count(document, "offset", 0, &request->offset, error) &&
               read_flag(document, "stop", &request->stop, error);
    default:
        return true;
    }
}

static bool read_kind(struct request *request, struct error *error)
{
    const char *name = "";
    if (!read_text(request->document, "request", &name, error))
        return false;
    for (size_t kind = 0; kind < COUNT_OF(kind_names); kind++) {
        if (strcmp(name, kind_names[kind]) == 0) {
            request->kind = kind;
            return true;
        }
    }
    return fail(error,
                "there is no request \"%.64s\"; ask for stats, profile, subscribers, show, set, "
                "apply, upload, record "
                "or record-read",
                name);
}

bool request_parse(const char *line, size_t length, struct request *request, struct error *error)
{
    json_error_t reason;
    *request = (struct request){
        .document = json_loadb(line, length, JSON_REJECT_DUPLICATES, &reason),
        .origin = "config",
    };
    if (!request->document)
        return fail(error, "the request is not JSON: %s", reason.text);
    if (json_integer_value(json_object_get(request->document, "version")) != PROTOCOL_VERSION)
        return fail(error, "this forwarder speaks only \"version\": %d; use a matching weirctl",
                    PROTOCOL_VERSION);
    return read_kind(request, error) && read_members(request, error);
}

void request_free(struct request *request)
{
    json_decref(request->document);
    request->document = NULL;
}

static char *line_of(json_t *reply)
{
    char *text AUTO_FREE = json_dumps(reply, JSON_COMPACT);
    json_decref(reply);
    if (text)
        return must_format("%s\n", text);
    return must_format("{\"version\":%d,\"error\":\"no memory for the reply\",\"refused\":false}\n",
                       PROTOCOL_VERSION);
}

char *reply_with_result(json_t *result)
{
    return line_of(json_pack("{si so}", "version", PROTOCOL_VERSION, "result", result));
}

char *reply_with_error(const char *text, bool refused)
{
    return line_of(json_pack("{si so sb}", "version", PROTOCOL_VERSION, "error",
                             json_from_bytes(text), "refused", refused));
}
