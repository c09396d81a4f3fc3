/* Reads traces for the tests of their readers. */
#pragma once

#include "control/traffic/trace/trace.h"
#include "tests/unit/support.h"

/* Until another config is chosen, and after NULL, it has the classes gold, best effort and rest. */
const struct port_config *trace_port(void);
void trace_use_config(const char *text);

/* "ns:length:lane " for each packet, and then the error, if any. `paths` ends with NULL. */
const char *packets_with(const char *const paths[], struct trace_options options);
const char *packets_at(const char *path);
const char *packets_in(const char *text);

/* What the last of those printed. */
const char *trace_messages(void);
