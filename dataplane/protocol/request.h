/* The forwarder's side of the protocol: from a line to a request, and from an answer to a line. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "dataplane/base/error.h"

enum request_kind {
    REQUEST_STATS,
    REQUEST_PROFILE,
    REQUEST_SHOW,
    REQUEST_SET,
    REQUEST_APPLY,
    REQUEST_RECORD,
    REQUEST_RECORD_READ,
    REQUEST_UPLOAD,
    REQUEST_SUBSCRIBERS,
};

enum { MAX_ASSIGNMENTS = 1024, MAX_REQUEST_COUNT = 10000000 };

/* Its strings belong to `document`. */
struct request {
    json_t *document;
    enum request_kind kind;
    const char *config, *origin;
    const char *name, *text;   /* of a part of a file */
    const char *port, *folder; /* NULL if left out */
    uint32_t packets, offset, upload;
    bool stop, flows, files;
    uint32_t assignment_count;
    const char *assignments[MAX_ASSIGNMENTS];
};

/* `line` needs no terminator. Call request_free whether this succeeds or not. */
bool request_parse(const char *line, size_t length, struct request *request, struct error *error);
void request_free(struct request *request);

/* Each returns a whole line, for the caller to free. The first takes over `result`. */
char *reply_with_result(json_t *result);
char *reply_with_error(const char *text, bool refused);
