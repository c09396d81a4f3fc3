/* A model of bursty traffic, fitted to measured arrivals (docs/traffic.md). It holds no drops. */
#pragma once

#include "dataplane/config/config.h"

enum { FIT_VERSION = 1, MAX_FIT_BYTES = 256 << 10 };

struct fit;
struct profile;
struct trace;

/* These return NULL, with the cause in `error`, on failure. */
struct fit *fit_read(const char *path, struct error *error);
struct fit *fit_parse(const char *text, const char *origin, struct error *error);

/* Reads the trace, which was opened for this port, to its end. */
struct fit *fit_from_trace(struct trace *trace, const struct port_config *port,
                           struct error *error);

/* Of the arrivals between two snapshots, taken as a sample of traffic that goes on. With `before`
 * NULL, of all that the profile saw, taken as the whole story. */
struct fit *fit_from_profiles(const struct profile *before, const struct profile *after,
                              const struct port_config *port, struct error *error);

void fit_free(struct fit *fit);
void fit_free_pointee(struct fit **fit);
#define AUTO_FIT __attribute__((cleanup(fit_free_pointee)))

/* The file's text, at most MAX_FIT_BYTES, for the caller to free. */
char *fit_text(const struct fit *fit);

/* Makes the port's traffic the fit's mean rates and sizes, arriving as a Poisson stream. */
bool fit_as_poisson(const struct fit *fit, struct port_config *port, struct error *error);

/* How many packets it was fitted to. */
double fit_packets(const struct fit *fit);
