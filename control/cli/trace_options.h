/* What every command that reads a trace takes. */
#pragma once

#include "control/cli/command.h"
#include "control/traffic/trace/trace.h"

/* clang-format off */
#define OPTIONS_TRACE                                                                          \
    {"direction", "in|out", "take only the packets that the trace marks so", 0},               \
    {"interface", "N", "take only the packets captured on the interface of this number", 0},   \
    {"filter", "EXPRESSION", "take only the captured packets that pass a tcpdump filter", 0},  \
    {"columns", "LIST", "a text trace's columns, by heading or number: time=2,length=Size", 0}, \
    {"time-unit", "UNIT", "what a text trace's times count: s, ms, us, ns or days", 0}
/* clang-format on */

/* Opens the arguments that follow CONFIG as one trace. */
struct trace *option_trace(const struct invocation *call, const struct port_config *port,
                           struct error *error);

/* Refuses these options where no trace is named. */
bool check_trace_options(const struct invocation *call, struct error *error);
