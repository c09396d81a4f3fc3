/* Writes Ethernet frames as pcap with nanosecond times. The caller checks the stream for errors. */
#pragma once

#include <stdint.h>
#include <stdio.h>

void pcap_write_header(FILE *out);
void pcap_write_frame(FILE *out, uint64_t time, const uint8_t *frame, uint32_t captured,
                      uint32_t length);
