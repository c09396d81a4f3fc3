/* Watches the ports' links. */
#pragma once

#include "dataplane/daemon/state.h"

/*
 * Holds packets back while a link is down, and follows its speed on a port without a rate.
 * False if a device is gone, and the forwarder must stop.
 */
bool links_follow(struct forwarder *forwarder);
