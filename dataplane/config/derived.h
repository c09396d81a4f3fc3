/* What follows from a port's config. */
#pragma once

#include "dataplane/config/config.h"
#include "dataplane/measure/basis.h"

/* Leaves out what has no effect: reserves without pushout, impatience under another scheduler. */
void port_engine_rules(const struct port_config *port, struct engine_rules *rules);

struct class_matches port_matches(const struct port_config *port);
struct meter_configs port_meters(const struct port_config *port);
struct profile_basis port_profile_basis(const struct port_config *port);

void port_rewrite_rules(const struct port_config *port, struct rewrite_rules *rules);

/* With Weir's own XDP program, or with DPDK's. */
bool port_has_xdp_socket(const struct port_config *port);

/* The length of a frame that fills the MTU. */
uint32_t port_full_frame(const struct port_config *port);

/* Whether the config says that some of the class's senders react to loss. */
bool class_reacts(const struct class_config *class);

/* The target for the mean wait, or 0. A class that `reacts` has one even if none is given. */
double class_wait_target_s(const struct class_config *class, bool reacts);

/* How far the buffer may grow live. */
uint32_t port_max_buffer(const struct port_config *port);

/* For a live change: each old class goes on under its name, or else as the default class. */
void port_heirs(const struct port_config *old, const struct port_config *port, uint8_t heirs[]);

double mix_mean_bytes(const struct size_mix *mix);

/*
 * The share of the wire that impatience promises a class while all classes have packets waiting:
 * each impatient class sends 1/(L+1) of the packets, and the first class the rest.
 */
double class_wire_share(const struct port_config *port, uint32_t class);

/* The rest need a port with a rate. */
double port_wire_seconds(const struct port_config *port, uint32_t length);
double class_mean_wire_seconds(const struct port_config *port, uint32_t class);

/* Expected traffic before any meter: as a fraction of the port's rate, and in packets a second. */
double class_load(const struct port_config *port, uint32_t class, enum colour colour);
double class_packet_rate(const struct port_config *port, uint32_t class, enum colour colour);
