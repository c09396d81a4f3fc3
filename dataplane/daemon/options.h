/* The forwarder's command line. */
#pragma once

#include "dataplane/base/program_options.h"

enum option {
    OPTION_CPU,
    OPTION_NO_HUGE,
    OPTION_SOCKET,
    OPTION_IDLE,
    OPTION_NAME,
    OPTION_CAPTURE,
    OPTION_JSON,
};

extern const struct program weir_program;
