/* Writes the stream as a pcap file, which needs no EAL. */
#pragma once

#include <stdio.h>

#include "tools/weirgen/stream.h"
#include "tools/weirgen/tally.h"

/* Fails if the stream does; the caller checks the file. `duration_ns` gets the last frame's time.
 */
bool capture_write(struct stream *stream, FILE *file, struct tally *tally, uint64_t *duration_ns,
                   struct error *error);
