/* A model of bursty traffic, fitted to measured arrivals (docs/traffic.md). It holds no drops. */
#pragma once

#include "control/predict/predict.h"

enum { FIT_VERSION = 1, MAX_FIT_BYTES = 256 << 10 };

struct fit;
struct profile;

/* These return NULL, with the cause in `error`, on failure. */
struct fit *fit_read(const char *path, struct error *error);
struct fit *fit_parse(const char *text, const char *origin, struct error *error);
struct fit *fit_from_trace(const char *path, const struct port_config *port, struct error *error);

/* Of the arrivals between two snapshots, taken as a sample of traffic that goes on. With `before`
 * NULL, of all that the profile saw, taken as the whole story. */
struct fit *fit_from_profiles(const struct profile *before, const struct profile *after,
                              const struct port_config *port, struct error *error);

void fit_free(struct fit *fit);
void fit_free_pointee(struct fit **fit);
#define AUTO_FIT __attribute__((cleanup(fit_free_pointee)))

/* The file's text, at most MAX_FIT_BYTES, for the caller to free. */
char *fit_text(const struct fit *fit);

/*
 * Runs the port's engine on arrivals drawn from the fit, `scale` times as fast. The first call
 * draws them and later ones use them again, so that a search sees a steady answer; two threads
 * must not share a fit. Classes are matched by name. A lane that loses nothing has a bound, which
 * goes on falling as its room grows, and a lane without traffic has NaN.
 */
bool fit_predict(const struct fit *fit, const struct port_config *port, double scale,
                 struct prediction *prediction, struct error *error);

/* What the analytic models say if the fit's mean rates and sizes arrive as a Poisson stream. */
bool fit_predict_poisson(const struct fit *fit, const struct port_config *port,
                         const struct predict_options *options, struct prediction *prediction,
                         struct error *error);

/* How many packets it was fitted to. */
double fit_packets(const struct fit *fit);

/* Packets, rates, sizes and burstiness, for people to read. `port` is the one that was fitted. */
json_t *fit_summary_json(const struct fit *fit, const struct port_config *port);
