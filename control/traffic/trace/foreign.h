/* Names the kinds of file that get mistaken for a trace, and the way from each to one. */
#pragma once

#include "dataplane/base/input.h"

/* Both look at the start of the input, and consume nothing. True, with a message, if they know. */
bool is_foreign_file(struct input *input, struct error *error);

/* For what could not be read as a text trace: these signs would not be proof by themselves. */
bool is_foreign_text(const struct input *input, const char *line, struct error *error);
