#include "dataplane/daemon/answer.h"

#include "dataplane/daemon/change.h"
#include "dataplane/daemon/record.h"
#include "dataplane/daemon/snapshot.h"
#include "dataplane/protocol/json_text.h"
#include "dataplane/protocol/request.h"
#include "dataplane/protocol/subscriber_report.h"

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

static json_t *show(const struct forwarder *forwarder, bool with_files)
{
    const struct config *config = forwarder->config;
    json_t *speeds = json_object();
    FOR_EACH_PORT (port, forwarder)
        if (port->link.speed_bps)
            json_object_set_new(speeds, port->config->name,
                                json_real((double)port->link.speed_bps));
    json_t *files = with_files ? json_object() : NULL;
    for (size_t i = 0; files && i < config->file_count; i++)
        json_object_set_new(files, config->files[i].name, json_from_bytes(config->files[i].text));
    return json_pack("{so so so sI so so*}", "config", json_from_bytes(config->text), "origin",
                     json_from_bytes(config->origin), "folder", json_from_bytes(config->folder),
                     "changes", (json_int_t)forwarder->changes, "link_speeds", speeds, "files",
                     files);
}

static struct config *load(struct forwarder *forwarder, const struct request *request,
                           struct error *error)
{
    struct upload *upload = &forwarder->upload;
    if (request->upload && !upload_is(upload, request->upload, error))
        return NULL;
    const struct config_source source = {
        .origin = request->origin,
        .text = request->config,
        .folder = request->folder ? request->folder : forwarder->config->folder,
        .files = upload->files,
        .file_count = request->upload ? upload->file_count : 0,
        .previous = forwarder->config,
    };
    struct config *config = config_load(&source, error);
    if (request->upload)
        upload_clear(upload);
    return config;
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

static json_t *record(struct forwarder *forwarder, const struct request *request,
                      struct denial *denial)
{
    struct port *port = forwarder_find_port(forwarder, request->port, false, &denial->error);
    denial->our_fault = port && request->kind == REQUEST_RECORD;
    if (!port)
        return NULL;
    return request->kind == REQUEST_RECORD ? record_start(forwarder, port, request, &denial->error)
                                           : record_read(forwarder, port, request, &denial->error);
}

static json_t *subscribers(struct forwarder *forwarder, const struct request *request,
                           struct denial *denial)
{
    struct port *port = forwarder_find_port(forwarder, request->port, true, &denial->error);
    struct subscriber_sample *sample =
        port ? snapshot_subscribers(forwarder, port, &denial->error) : NULL;
    denial->our_fault = port && !sample;
    return sample ? subscriber_report(port->config, &port->history, sample, request->document,
                                      &denial->error)
                  : NULL;
}

static json_t *dispatch(struct forwarder *forwarder, const struct request *request,
                        struct denial *denial)
{
    struct error *error = &denial->error;
    switch (request->kind) {
    case REQUEST_STATS:
    case REQUEST_PROFILE:
        return stats(forwarder, request->kind == REQUEST_PROFILE, denial);
    case REQUEST_SUBSCRIBERS:
        return subscribers(forwarder, request, denial);
    case REQUEST_SHOW:
        return show(forwarder, request->files);
    case REQUEST_UPLOAD:
        return upload_add(&forwarder->upload, request, error);
    case REQUEST_SET:
        return apply(
            forwarder,
            config_edit(forwarder->config, request->assignments, request->assignment_count, error),
            denial);
    case REQUEST_APPLY:
        return apply(forwarder, load(forwarder, request, error), denial);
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
