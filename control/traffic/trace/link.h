/* Makes Ethernet frames of packets that were captured on other kinds of link. */
#pragma once

#include "control/traffic/trace/capture.h"

enum { ETHERNET_HEADER_BYTES = 14 };

/*
 * Rewrites the record as the frame that would carry its packet, built in `space`, which needs
 * room for MAX_CAPTURED + ETHERNET_HEADER_BYTES. False, and no change, for an unknown link type.
 */
bool link_to_ethernet(struct capture_record *record, uint8_t *space);
