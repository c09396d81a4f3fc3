/* What the forwarder does for each request (docs/protocol.md). */
#pragma once

#include <stddef.h>

/* A server_answer, whose context is the forwarder. */
char *answer_request(void *forwarder, const char *line, size_t length);
