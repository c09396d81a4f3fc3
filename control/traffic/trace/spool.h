/* A trace's packets without their frames, in a file that has no name, to be read again. */
#pragma once

#include <stdio.h>

#include "control/traffic/trace/packet.h"

/* In $TMPDIR, or else /var/tmp. Close it with fclose. */
FILE *spool_create(struct error *error);
void spool_write(FILE *spool, const struct trace_packet *packet);

/* This is where a failed write comes to light. */
bool spool_rewind(FILE *spool, struct error *error);
enum trace_result spool_read(FILE *spool, struct trace_packet *packet, struct error *error);
