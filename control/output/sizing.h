/* A sizing as JSON and as text. */
#pragma once

#include "control/output/render.h"
#include "control/size/size.h"

/* The sized port's prediction, with the members that docs/sizing.md gives. */
json_t *sizing_json(const struct sizing *sizing, bool met);

/* `port` is what sizing_json made of it. */
void render_sizing(FILE *out, const struct sizing *sizing, const json_t *port);

/* Tells standard error what is doubtful or unwise about it. */
void sizing_warn(const struct sizing *sizing);
