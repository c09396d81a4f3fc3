/* Watches the ports' links. */
#pragma once

#include "dataplane/daemon/state.h"

/*
 * Holds packets back while a link is down, follows its speed on a port without a rate, and does
 * what follow-link asks. Only for the thread that started the devices. False if one of them is out
 * of use; the forwarder must then stop, and the process is ended if it has not done so in 10 s.
 */
bool links_follow(struct forwarder *forwarder);
