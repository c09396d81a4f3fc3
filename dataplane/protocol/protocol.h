/*
 * The control protocol (docs/protocol.md): on a UNIX stream socket, one line of JSON asks and one
 * line answers. A connection may carry any number of requests.
 *
 *   {"version": 1, "request": "stats", ...}
 *   {"version": 1, "result": {...}}  or  {"version": 1, "error": "text", "refused": true}
 *
 * `refused` is true when the request was at fault, and false when the forwarder was.
 */
#pragma once

#include <sys/un.h>

#include "dataplane/base/error.h"

enum { PROTOCOL_VERSION = 1, MAX_REQUEST_BYTES = 4 << 20 };

/* The socket: `given` if not NULL, else WEIR_SOCKET, else this user's default. */
bool protocol_address(const char *given, struct sockaddr_un *address, struct error *error);
