#include "control/cli/http.h"

#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/cli/interrupt.h"
#include "dataplane/base/util.h"
#include "dataplane/config/units.h"

enum { MAX_CLIENTS = 32, MAX_REQUEST = 8192 };

/* No call on a client blocks, so a slow one holds up nobody. */
struct client {
    char request[MAX_REQUEST];
    size_t received;
    char *reply;
    size_t reply_bytes, sent;
};

struct server {
    http_page *page;
    void *context;
    struct pollfd sockets[MAX_CLIENTS + 1]; /* the listener is last */
    struct client clients[MAX_CLIENTS];
    uint32_t next_slot;
};

static struct addrinfo *resolve(const char *address, struct error *error)
{
    const char *colon = strrchr(address, ':'), *host = address + (*address == '[');
    uint64_t port = 0;
    if (!parse_count(colon ? colon + 1 : address, 0, UINT16_MAX, &port, error)) {
        error_format(error, "--listen: '%s' has no port from 0 to 65535; write PORT or HOST:PORT",
                     address);
        return NULL;
    }
    const int host_length = colon && colon > host ? (int)(colon - host) - (colon[-1] == ']') : 0;
    char *name AUTO_FREE = host_length ? must_format("%.*s", host_length, host) : NULL;
    char *service AUTO_FREE = must_format("%u", (uint32_t)port);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    const int code = getaddrinfo(name ? name : "127.0.0.1", service, &hints, &found);
    if (code)
        error_format(error, "--listen: %s: %s; give an address of this machine", address,
                     gai_strerror(code));
    return code ? NULL : found;
}

static int listen_at(const struct addrinfo *place)
{
    const int listener = socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const int yes = 1;
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[NI_MAXHOST], port[NI_MAXSERV];
    if (listener < 0 || setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        bind(listener, place->ai_addr, place->ai_addrlen) != 0 ||
        listen(listener, MAX_CLIENTS) != 0 ||
        getsockname(listener, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return -1;
    fprintf(stderr,
            strchr(host, ':') ? "serving http://[%s]:%s/metrics\n"
                              : "serving http://%s:%s/metrics\n",
            host, port);
    return listener;
}

static const char *write_body(const struct server *server, const char *request, FILE *out)
{
    if (strncmp(request, "GET ", 4) != 0 && strncmp(request, "HEAD ", 5) != 0)
        return "405 Method Not Allowed";
    const char *path = strchr(request, ' ') + 1;
    const size_t length = strcspn(path, " ?");
    if (strncmp(path, "/metrics", length) != 0 || (length != 1 && length != strlen("/metrics")))
        return "404 Not Found";
    struct error error;
    if (server->page(server->context, out, &error))
        return "200 OK";
    fprintf(out, "%s\n", error.text);
    return "503 Service Unavailable";
}

static bool prepare_reply(const struct server *server, struct client *client)
{
    char *body = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&body, &size);
    if (!out)
        return false;
    const char *status = write_body(server, client->request, out);
    fclose(out);
    client->reply =
        must_format("HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                    "Content-Length: %zu\r\nConnection: close\r\n\r\n%s",
                    status, size, client->request[0] == 'H' ? "" : body);
    client->reply_bytes = strlen(client->reply);
    free(body);
    return true;
}

/* False when the client is done with. */
static bool attend(const struct server *server, struct pollfd *socket, struct client *client)
{
    if (client->reply) {
        const ssize_t step = send(socket->fd, client->reply + client->sent,
                                  client->reply_bytes - client->sent, MSG_NOSIGNAL);
        return step < 0 ? errno == EAGAIN : (client->sent += (size_t)step) < client->reply_bytes;
    }
    const ssize_t step =
        recv(socket->fd, client->request + client->received, MAX_REQUEST - 1 - client->received, 0);
    if (step <= 0)
        return step < 0 && errno == EAGAIN;
    client->received += (size_t)step;
    if (!strstr(client->request, "\r\n\r\n") && !strstr(client->request, "\n\n"))
        return true;
    socket->events = POLLOUT;
    return prepare_reply(server, client);
}

static void replace_client(struct server *server, uint32_t slot, int descriptor)
{
    if (server->sockets[slot].fd >= 0)
        close(server->sockets[slot].fd);
    free(server->clients[slot].reply);
    server->clients[slot] = (struct client){0};
    server->sockets[slot] = (struct pollfd){descriptor, POLLIN, 0};
}

static void serve(struct server *server, int listener)
{
    for (uint32_t slot = 0; slot <= MAX_CLIENTS; slot++)
        server->sockets[slot] = (struct pollfd){slot == MAX_CLIENTS ? listener : -1, POLLIN, 0};
    while (!interrupted()) {
        if (poll(server->sockets, MAX_CLIENTS + 1, 1000) <= 0)
            continue;
        for (uint32_t slot = 0; slot < MAX_CLIENTS; slot++)
            if (server->sockets[slot].revents &&
                !attend(server, &server->sockets[slot], &server->clients[slot]))
                replace_client(server, slot, -1);
        /* Slots are taken in turn, so a client that hangs is in time pushed out. */
        const int descriptor = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (descriptor >= 0)
            replace_client(server, server->next_slot++ % MAX_CLIENTS, descriptor);
    }
    for (uint32_t slot = 0; slot < MAX_CLIENTS; slot++)
        replace_client(server, slot, -1);
}

enum status http_serve(const char *address, http_page *page, void *context, struct error *error)
{
    struct addrinfo *place = resolve(address, error);
    if (!place)
        return STATUS_BAD_INPUT;
    catch_interrupts();
    const int listener = listen_at(place);
    if (listener < 0)
        error_format(error, "--listen: %s: %s; choose another address or port", address,
                     strerror(errno));
    freeaddrinfo(place);
    if (listener < 0)
        return STATUS_FAILED;
    struct server *server AUTO_FREE = must_allocate(1, sizeof *server);
    server->page = page;
    server->context = context;
    serve(server, listener);
    close(listener);
    return STATUS_DONE;
}
