/* Names the kinds of file that get mistaken for a trace, and the way from each to one. */
#pragma once

#include "dataplane/base/input.h"

/* Consumes nothing. True, with a message, if the file's first bytes give it away. */
bool is_foreign_file(struct input *input, struct error *error);

/* The same by a line near its top, for which no header accounts. */
bool is_foreign_text(const struct input *input, const char *line, struct error *error);
