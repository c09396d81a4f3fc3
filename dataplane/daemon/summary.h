/* The counts that the forwarder prints when it stops. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* `stats` is a snapshot whose "mbufs" were counted after the devices had closed. */
void summary_print(const json_t *stats, FILE *out);
