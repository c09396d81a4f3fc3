/* The files of a config that is about to be applied. They come in parts, as each may be long. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/protocol/request.h"

/* Start with {0}. */
struct upload {
    uint32_t number; /* of the latest, so that two clients cannot mix their parts */
    size_t file_count, bytes, last_file_bytes;
    struct named_file *files;
};

/* Answers the request "upload". NULL if it is at fault. */
json_t *upload_add(struct upload *upload, const struct request *request, struct error *error);

bool upload_is(const struct upload *upload, uint32_t number, struct error *error);
void upload_clear(struct upload *upload);
