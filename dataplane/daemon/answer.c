#include "dataplane/daemon/answer.h"

#include <strings.h>

#include "dataplane/daemon/change.h"
#include "dataplane/daemon/record.h"
#include "dataplane/daemon/snapshot.h"
#include "dataplane/protocol/json_text.h"
#include "dataplane/protocol/request.h"

/* Each function here returns the result, or NULL with this filled in. */
struct denial {
    struct error error;
    bool our_fault;
};

static json_t *stats(struct forwarder *forwarder, bool with_profiles, struct denial *denial)
{
    denial->our_fault = true;
    return snapshot_json(forwarder, with_profiles, &denial->error);
}

static json_t *show(const struct forwarder *forwarder)
{
    json_t *speeds = json_object();
    FOR_EACH_PORT (port, forwarder)
        if (port->link.speed_bps)
            json_object_set_new(speeds, port->config->name,
                                json_real((double)port->link.speed_bps));
    return json_pack("{so so so}", "config", json_from_bytes(forwarder->config->text), "origin",
                     json_from_bytes(forwarder->config->origin), "link_speeds", speeds);
}

static void collect_warning(void *warnings, const char *text)
{
    json_array_append_new(warnings, json_from_bytes(text));
}

static json_t *apply(struct forwarder *forwarder, struct config *config, struct denial *denial)
{
    const enum outcome outcome =
        config ? change_config(forwarder, config, &denial->error) : OUTCOME_REFUSED;
    denial->our_fault = outcome == OUTCOME_FAILED;
    if (outcome != OUTCOME_DONE)
        return NULL;
    json_t *warnings = json_array();
    config_warnings(forwarder->config, collect_warning, warnings);
    return json_pack("{so}", "warnings", warnings);
}

static struct port *find_buffered_port(struct forwarder *forwarder, const char *name,
                                       struct error *error)
{
    struct port *found = NULL;
    uint32_t count = 0;
    FOR_EACH_PORT (port, forwarder) {
        if (port->qdisc && (!name || strcasecmp(name, port->config->name) == 0)) {
            found = port;
            count++;
        }
    }
    if (count == 1)
        return found;
    if (name)
        error_format(error, "no port called \"%.64s\" has a buffer; `weirctl show` lists them",
                     name);
    else
        error_format(error,
                     count ? "several ports have buffers; name one" : "no port has a buffer");
    return NULL;
}

static json_t *record(struct forwarder *forwarder, const struct request *request,
                      struct denial *denial)
{
    struct port *port = find_buffered_port(forwarder, request->port, &denial->error);
    denial->our_fault = port && request->kind == REQUEST_RECORD;
    if (!port)
        return NULL;
    return request->kind == REQUEST_RECORD
               ? record_start(forwarder, port, request->packets, &denial->error)
               : record_read(forwarder, port, request, &denial->error);
}

static json_t *dispatch(struct forwarder *forwarder, const struct request *request,
                        struct denial *denial)
{
    struct error *error = &denial->error;
    switch (request->kind) {
    case REQUEST_STATS:
    case REQUEST_PROFILE:
        return stats(forwarder, request->kind == REQUEST_PROFILE, denial);
    case REQUEST_SHOW:
        return show(forwarder);
    case REQUEST_SET:
        return apply(
            forwarder,
            config_edit(forwarder->config, request->assignments, request->assignment_count, error),
            denial);
    case REQUEST_APPLY:
        return apply(forwarder, config_parse(request->config, request->origin, error), denial);
    case REQUEST_RECORD:
    case REQUEST_RECORD_READ:
        return record(forwarder, request, denial);
    }
    return NULL;
}

char *answer_request(void *context, const char *line, size_t length)
{
    struct forwarder *forwarder = context;
    struct request request;
    struct denial denial = {0};
    json_t *result = NULL;
    if (request_parse(line, length, &request, &denial.error)) {
        pthread_mutex_lock(&forwarder->lock);
        result = dispatch(forwarder, &request, &denial);
        pthread_mutex_unlock(&forwarder->lock);
    }
    request_free(&request);
    return result ? reply_with_result(result)
                  : reply_with_error(denial.error.text, !denial.our_fault);
}
