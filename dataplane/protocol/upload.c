#include "dataplane/protocol/upload.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

enum { MAX_UPLOAD_MIB = 1024 };

bool upload_is(const struct upload *upload, uint32_t number, struct error *error)
{
    return (upload->file_count && number == upload->number) ||
           fail(error, "that upload is used up, or another has taken its place; try again");
}

json_t *upload_add(struct upload *upload, const struct request *request, struct error *error)
{
    if (!request->upload) {
        upload_clear(upload);
        upload->number = upload->number % MAX_REQUEST_COUNT + 1;
    } else if (!upload_is(upload, request->upload, error)) {
        return NULL;
    }
    const size_t length = strlen(request->text);
    upload->bytes += length;
    if (upload->bytes > (size_t)MAX_UPLOAD_MIB << 20) {
        upload_clear(upload);
        error_format(error, "the files are longer than %d MiB together", MAX_UPLOAD_MIB);
        return NULL;
    }
    if (!upload->file_count ||
        strcmp(upload->files[upload->file_count - 1].name, request->name) != 0) {
        upload->files =
            must_resize(upload->files, (upload->file_count + 1) * sizeof(*upload->files));
        upload->files[upload->file_count++] =
            (struct named_file){must_format("%s", request->name), NULL};
        upload->last_file_bytes = 0;
    }
    struct named_file *file = &upload->files[upload->file_count - 1];
    char *text = must_resize((char *)file->text, upload->last_file_bytes + length + 1);
    memcpy(text + upload->last_file_bytes, request->text, length + 1);
    file->text = text;
    upload->last_file_bytes += length;
    return json_pack("{si}", "upload", (int)upload->number);
}

void upload_clear(struct upload *upload)
{
    for (size_t i = 0; i < upload->file_count; i++) {
        free((char *)upload->files[i].name);
        free((char *)upload->files[i].text);
    }
    free(upload->files);
    upload->files = NULL;
    upload->file_count = upload->bytes = 0;
}
