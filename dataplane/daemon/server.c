#include "dataplane/daemon/server.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/base/util.h"
#include "dataplane/devices/socket_file.h"
#include "dataplane/protocol/protocol.h"
#include "dataplane/protocol/request.h"

enum { MAX_CLIENTS = 64, READ_BYTES = 1 << 16, LOCK_ATTEMPTS = 100, LOCK_PAUSE_US = 10000 };

struct client {
    int fd; /* -1 in a free place */
    uint64_t heard_at;
    char *input;
    size_t input_length;
    char *reply; /* while there is one, nothing more is read */
    size_t reply_length, reply_sent;
    bool last_reply;
};

struct server {
    int fd;
    struct sockaddr_un address;
    ino_t inode;
    struct client clients[MAX_CLIENTS];
};

/* Keeps two forwarders that start together from each taking the other's socket for a stale one. */
static int lock_folder(const char *path)
{
    char *copy AUTO_FREE = must_format("%s", path);
    const char *folder = dirname(copy);
    mkdir(folder, 0700);
    const int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0; fd >= 0 && i < LOCK_ATTEMPTS && flock(fd, LOCK_EX | LOCK_NB) != 0; i++)
        usleep(LOCK_PAUSE_US);
    return fd;
}

static bool make_way(const char *path, struct error *error)
{
    static const char *const obstacles[] = {
        [SOCKET_FILE_IN_USE] = "another forwarder is using it",
        [SOCKET_FILE_FOREIGN] = "it belongs to another user",
        [SOCKET_FILE_OTHER] = "it exists and is not a socket",
    };
    const enum socket_file found = socket_file_reclaim(path);
    return found == SOCKET_FILE_FREE ||
           fail(error, "%s: %s; give --socket another path", path, obstacles[found]);
}

static bool listen_privately(struct server *server, struct error *error)
{
    const char *path = server->address.sun_path;
    server->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct stat status;
    /* The file takes its mode from the socket, so it is never open to others. */
    if (server->fd < 0 || fchmod(server->fd, 0600) != 0 ||
        bind(server->fd, (const struct sockaddr *)&server->address, sizeof(server->address)) != 0 ||
        listen(server->fd, SOMAXCONN) != 0 || lstat(path, &status) != 0)
        return fail(error, "cannot listen on %s: %s; give --socket another path", path,
                    strerror(errno));
    server->inode = status.st_ino;
    return true;
}

struct server *server_open(const struct sockaddr_un *address, struct error *error)
{
    struct server *server = must_allocate(1, sizeof(*server));
    server->fd = -1;
    server->address = *address;
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        server->clients[i].fd = -1;
    const int lock = lock_folder(address->sun_path);
    const bool listening = make_way(address->sun_path, error) && listen_privately(server, error);
    if (lock >= 0)
        close(lock);
    if (listening)
        return server;
    server_close(server);
    return NULL;
}

static void dismiss(struct client *client)
{
    if (client->fd >= 0)
        close(client->fd);
    free(client->input);
    free(client->reply);
    *client = (struct client){.fd = -1};
}

static void send_reply(struct client *client)
{
    const ssize_t sent = send(client->fd, client->reply + client->reply_sent,
                              client->reply_length - client->reply_sent, MSG_NOSIGNAL);
    if (sent < 0 && errno == EAGAIN)
        return;
    client->reply_sent += sent > 0 ? (size_t)sent : 0;
    const bool complete = client->reply_sent == client->reply_length;
    if (sent < 0 || (complete && client->last_reply)) {
        dismiss(client);
    } else if (complete) {
        free(client->reply);
        client->reply = NULL;
    }
}

static void start_reply(struct client *client, char *reply, bool last)
{
    client->reply = reply;
    client->reply_length = strlen(reply);
    client->reply_sent = 0;
    client->last_reply = last;
    send_reply(client);
}

static void admit(struct server *server)
{
    const int fd = accept4(server->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return;
    struct ucred peer;
    socklen_t size = sizeof(peer);
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 ||
        (peer.uid != geteuid() && peer.uid != 0)) {
        struct client stranger = {.fd = fd};
        start_reply(&stranger, reply_with_error("only the forwarder's owner may control it", false),
                    true);
        dismiss(&stranger);
        return;
    }
    /* A free place has never been heard from. */
    struct client *quietest = server->clients;
    for (size_t i = 1; i < MAX_CLIENTS; i++)
        if (server->clients[i].heard_at < quietest->heard_at)
            quietest = &server->clients[i];
    dismiss(quietest);
    quietest->fd = fd;
    quietest->heard_at = monotonic_ns();
}

static const char *end_of_request(const struct client *client)
{
    return client->input_length ? memchr(client->input, '\n', client->input_length) : NULL;
}

static void receive(struct client *client)
{
    const size_t left = MAX_REQUEST_BYTES + 1 - client->input_length;
    const size_t room = left < READ_BYTES ? left : READ_BYTES;
    client->input = must_resize(client->input, client->input_length + room);
    const ssize_t length = recv(client->fd, client->input + client->input_length, room, 0);
    if (length > 0)
        client->input_length += (size_t)length;
    else if (length == 0 || errno != EAGAIN)
        dismiss(client);
}

/* One request at most, so that a busy client cannot keep the others waiting. */
static void take_turn(struct client *client, server_answer *answer, void *context)
{
    client->heard_at = monotonic_ns();
    if (client->reply) {
        send_reply(client);
        return;
    }
    if (!end_of_request(client))
        receive(client);
    const char *end = end_of_request(client);
    if (end) {
        const size_t length = (size_t)(end - client->input);
        char *reply = answer(context, client->input, length);
        client->input_length -= length + 1;
        memmove(client->input, end + 1, client->input_length);
        start_reply(client, reply, false);
    } else if (client->input_length > MAX_REQUEST_BYTES) {
        start_reply(client, reply_with_error("the request is longer than 4 MiB", true), true);
    }
}

bool server_serve(struct server *server, int wake_fd, int timeout_ms, server_answer *answer,
                  void *context)
{
    enum { LISTENER = MAX_CLIENTS, WAKER };
    struct pollfd watched[] = {
        [LISTENER] = {server->fd, POLLIN, 0}, [WAKER] = {wake_fd, POLLIN, 0}};
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        const struct client *client = &server->clients[i];
        const bool owed = client->reply || end_of_request(client);
        watched[i] = (struct pollfd){client->fd, owed ? POLLOUT : POLLIN, 0};
    }
    if (poll(watched, COUNT_OF(watched), timeout_ms) <= 0)
        return false;
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        if (watched[i].revents)
            take_turn(&server->clients[i], answer, context);
    if (watched[LISTENER].revents)
        admit(server);
    return watched[WAKER].revents;
}

void server_close(struct server *server)
{
    if (!server)
        return;
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        dismiss(&server->clients[i]);
    struct stat status;
    if (lstat(server->address.sun_path, &status) == 0 && status.st_ino == server->inode)
        unlink(server->address.sun_path);
    if (server->fd >= 0)
        close(server->fd);
    free(server);
}
