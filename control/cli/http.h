/* Just enough HTTP to be scraped: one page, at / and at /metrics. */
#pragma once

#include <stdio.h>

#include "control/cli/command.h"

/* Writes the page. If it fails, the client gets status 503 and the error. */
typedef bool http_page(void *context, FILE *out, struct error *error);

/* Serves until interrupted. `address` is PORT, HOST:PORT or [IPV6]:PORT; the default is loopback.
 */
enum status http_serve(const char *address, http_page *page, void *context, struct error *error);
