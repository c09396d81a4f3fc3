/* The control socket. One thread serves every client, and waits for none of them. */
#pragma once

#include <stddef.h>
#include <sys/un.h>

#include "dataplane/base/error.h"

struct server;

/* Returns the whole line of the reply, which the server frees. */
typedef char *server_answer(void *context, const char *line, size_t length);

/* Replaces a socket that a dead process left, and refuses a live one. NULL on failure. */
struct server *server_open(const struct sockaddr_un *address, struct error *error);

/* Serves for at most `timeout_ms`. Returns whether `wake_fd` has something to read. */
bool server_serve(struct server *server, int wake_fd, int timeout_ms, server_answer *answer,
                  void *context);

/* Removes the socket. Accepts NULL. */
void server_close(struct server *server);
