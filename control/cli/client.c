#include "control/cli/client.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "control/output/render.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/protocol.h"

enum { PATIENCE_SECONDS = 20 };

/* JSON may take six bytes for one. */
enum { UPLOAD_PART_BYTES = MAX_REQUEST_BYTES / 8 };

static bool connect_to(int descriptor, const struct sockaddr_un *address, struct error *error)
{
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    if (connect(descriptor, (const struct sockaddr *)address, sizeof *address) != 0)
        return fail(error,
                    errno == EACCES
                        ? "%s; run weirctl as the user who started weir"
                        : "no forwarder answers (%s); start weir, or name its socket with "
                          "--socket or WEIR_SOCKET",
                    strerror(errno));
    /* In a shared folder, anyone could have put a socket there first. */
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    getsockopt(descriptor, SOL_SOCKET, SO_PEERCRED, &peer, &size);
    return geteuid() == 0 || peer.uid == geteuid() || peer.uid == 0 ||
           fail(error, "it belongs to user %u; run weirctl as that user", peer.uid);
}

static bool send_line(int descriptor, const json_t *request)
{
    char *text AUTO_FREE = json_dumps(request, JSON_COMPACT);
    char *line AUTO_FREE = must_format("%s\n", text ? text : "");
    for (size_t sent = 0, length = strlen(line); sent < length;) {
        const ssize_t step = send(descriptor, line + sent, length - sent, MSG_NOSIGNAL);
        if (step < 0 && errno != EINTR)
            return false;
        sent += step > 0 ? (size_t)step : 0;
    }
    return true;
}

static json_t *receive_line(int descriptor, struct error *error)
{
    size_t length = 0, capacity = 1 << 16;
    char *line AUTO_FREE = must_allocate(capacity, 1);
    while (!length || line[length - 1] != '\n') {
        if (length == capacity)
            line = must_resize(line, capacity *= 2);
        const ssize_t step = recv(descriptor, line + length, capacity - length, 0);
        if (step == 0 || (step < 0 && errno != EINTR)) {
            error_format(error, "the forwarder %s; see its log",
                         step < 0 && errno == EAGAIN ? "does not answer" : "hung up");
            return NULL;
        }
        length += step > 0 ? (size_t)step : 0;
    }
    json_t *reply = json_loadb(line, length, 0, NULL);
    if (!reply)
        error_format(error, "the answer is not JSON; is this weir's socket?");
    return reply;
}

static json_t *exchange(const struct sockaddr_un *address, const json_t *request,
                        struct error *error)
{
    const int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    json_t *reply = NULL;
    if (descriptor < 0) {
        error_format(error, "%s", strerror(errno));
        return NULL;
    }
    if (connect_to(descriptor, address, error)) {
        /* A forwarder that will not listen says why before it hangs up, so read either way. */
        if (!send_line(descriptor, request))
            shutdown(descriptor, SHUT_WR);
        reply = receive_line(descriptor, error);
    }
    close(descriptor);
    return reply;
}

enum status client_request(const char *socket, const char *request, json_t *arguments,
                           json_t **result, struct error *error)
{
    json_auto_t *message = arguments ? arguments : json_object();
    struct sockaddr_un address;
    *result = NULL;
    if (!protocol_address(socket, &address, error))
        return STATUS_BAD_INPUT;
    json_object_set_new(message, "version", json_integer(PROTOCOL_VERSION));
    json_object_set_new(message, "request", json_string(request));
    json_auto_t *reply = exchange(&address, message, error);
    if (!reply) {
        error_prepend(error, "%s: ", address.sun_path);
        return STATUS_FAILED;
    }
    *result = json_incref(json_at(reply, "result"));
    if (*result)
        return STATUS_DONE;
    error_format(error, "%s", json_text_at(reply, "error"));
    return json_is_true(json_at(reply, "refused")) ? STATUS_BAD_INPUT : STATUS_FAILED;
}

struct config *client_shown_config(const json_t *shown, struct error *error)
{
    json_t *texts = json_at(shown, "files"), *text = NULL;
    struct named_file *files AUTO_FREE = must_allocate(json_object_size(texts) + 1, sizeof *files);
    struct config_source source = {.origin = json_text_at(shown, "origin"),
                                   .text = json_text_at(shown, "config"),
                                   .folder = json_string_value(json_at(shown, "folder")),
                                   .files = files};
    const char *name = NULL;
    json_object_foreach (texts, name, text)
        files[source.file_count++] = (struct named_file){name, json_string_value(text)};
    return config_load(&source, error);
}

enum status client_config(const char *socket, struct config **config, struct error *error)
{
    json_auto_t *shown = NULL;
    const enum status status =
        client_request(socket, "show", json_pack("{sb}", "files", true), &shown, error);
    *config = NULL;
    if (status != STATUS_DONE)
        return status;
    *config = client_shown_config(shown, error);
    for (uint32_t i = 0; *config && i < (*config)->port_count; i++) {
        struct port_config *port = &(*config)->ports[i];
        const double speed =
            json_number_value(json_object_get(json_at(shown, "link_speeds"), port->name));
        if (port->buffer && port->rate.unit == RATE_NONE && speed > 0)
            port->rate = (struct rate){(uint64_t)speed * 1000, RATE_BITS};
    }
    return *config ? STATUS_DONE : STATUS_FAILED;
}

/* `upload` is 0 before the first part. */
static enum status upload_file(const char *socket, const struct named_file *file, int *upload,
                               struct error *error)
{
    const char *text = file->text;
    enum status status;
    do {
        size_t length = strnlen(text, UPLOAD_PART_BYTES);
        while ((text[length] & 0xc0) == 0x80) /* within a character */
            length++;
        json_auto_t *result = NULL;
        json_t *part =
            json_pack("{ss ss% si}", "name", file->name, "text", text, length, "upload", *upload);
        status = client_request(socket, "upload", part, &result, error);
        *upload = (int)json_number_at(result, "upload");
        text += length;
    } while (status == STATUS_DONE && *text);
    return status;
}

enum status client_apply(const char *socket, const struct config *config, json_t **result,
                         struct error *error)
{
    int upload = 0;
    for (size_t i = 0; i < config->file_count; i++) {
        const enum status status = upload_file(socket, &config->files[i], &upload, error);
        if (status != STATUS_DONE)
            return status;
    }
    json_t *request = json_pack("{ss so so si}", "config", config->text, "origin",
                                json_from_bytes(config->origin), "folder",
                                json_from_bytes(config->folder), "upload", upload);
    return client_request(socket, "apply", request, result, error);
}

enum status client_set(const char *socket, const char *const assignments[], size_t count,
                       struct error *error)
{
    json_auto_t *list = json_array(), *result = NULL;
    for (size_t i = 0; i < count; i++) {
        if (json_array_append_new(list, json_string(assignments[i])) != 0) {
            error_format(error, "assignment %zu is not UTF-8; retype it", i + 1);
            return STATUS_BAD_INPUT;
        }
    }
    const enum status status =
        client_request(socket, "set", json_pack("{sO}", "assignments", list), &result, error);
    client_show_warnings(result);
    return status;
}

void client_show_warnings(const json_t *result)
{
    size_t i = 0;
    const json_t *warning = NULL;
    json_array_foreach (json_at(result, "warnings"), i, warning)
        print_warning("%s", json_is_string(warning) ? json_string_value(warning) : "");
}
