/*
 * The libbpf side of a `device = xdp:NAME` port (docs/xdp.md). DPDK's AF_XDP driver loads and
 * attaches our program; this side prepares the interface and talks to the program's maps.
 *
 * In order: xdp_port_open, start the EAL with xdp_port_vdev, set up the RX queues,
 * xdp_port_start, forward, close the ethdev, xdp_port_close. Two functions are for the polling
 * cores; one control thread calls the rest.
 */
#pragma once

#include <jansson.h>

#include "dataplane/config/config.h"

struct xdp_port;

/* NAME if the device is xdp:NAME, else NULL. */
const char *xdp_interface(const char *device);

/*
 * Checks the interface, finds the program, and removes one that a crashed forwarder left. Calls
 * `warn` if it did. NULL on failure.
 */
struct xdp_port *xdp_port_open(const struct port_config *port,
                               void (*warn)(void *context, const char *text), void *context,
                               struct error *error);

/* The EAL's --vdev argument. The ethdev's name is the part before the first comma. */
const char *xdp_port_vdev(const struct xdp_port *xdp);

/*
 * Until this call the program leaves every frame to the kernel. `in` is the XDP port's own config
 * and `out` that of the port to which it forwards, or NULL.
 */
bool xdp_port_start(struct xdp_port *xdp, const struct port_config *in,
                    const struct port_config *out, struct error *error);

/*
 * A live change, which cannot fail. Pause the kernel's drops before the polling core takes up the
 * new config, and call xdp_port_change after, which resumes them. Counts follow the classes' names.
 */
void xdp_port_pause_drops(struct xdp_port *xdp);
void xdp_port_change(struct xdp_port *xdp, const struct port_config *in,
                     const struct port_config *out);

/* Polling core, once a round: the occupancy of the buffer that this port feeds. A plain store. */
void xdp_port_publish(struct xdp_port *xdp, uint32_t occupancy);

/* Polling core, for each RX burst: what the program counted and this misses was lost in the ring.
 */
void xdp_port_received(struct xdp_port *xdp, const uint8_t *const frames[],
                       const uint32_t readable[], uint32_t count);

/* Adds the kernel's drops to `offered`, `offered_bytes` and DROP_KERNEL in a snapshot of `out`. */
void xdp_port_add_drops(struct xdp_port *xdp, struct engine_stats *stats);

/*
 * Arrivals, kernel drops and ring loss by class and colour: the port's "xdp" in `stats`.
 * `ring_lost` is what the sockets had lost, of all classes, before this call.
 */
json_t *xdp_port_json(struct xdp_port *xdp, uint64_t ring_lost);

/* Detaches the program if the driver has not. Accepts NULL, and a port that never started. */
void xdp_port_close(struct xdp_port *xdp);
