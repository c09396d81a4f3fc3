#include "control/cli/trace_options.h"

#include <string.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

struct trace *option_trace(const struct invocation *call, const struct port_config *port,
                           struct error *error)
{
    const char *direction = option_text(call, "direction");
    uint64_t interface = 0;
    if (!option_count(call, "interface", 0, UINT32_MAX, &interface, error))
        return NULL;
    if (direction && !is_spelt("|in|out|", direction)) {
        error_format(error, "--direction: unknown direction '%s'; write in or out", direction);
        return NULL;
    }
    const struct trace_options options = {.direction = !direction                    ? NO_DIRECTION
                                                       : is_spelt("|in|", direction) ? INBOUND
                                                                                     : OUTBOUND,
                                          .has_interface = option_text(call, "interface"),
                                          .interface = (uint32_t)interface,
                                          .filter = option_text(call, "filter"),
                                          .columns = option_text(call, "columns"),
                                          .time_unit = option_text(call, "time-unit")};
    return trace_open_all(call->arguments + 1, call->argument_count - 1, &options, port, error);
}

bool check_trace_options(const struct invocation *call, struct error *error)
{
    static const struct command_option options[] = {OPTIONS_TRACE};
    const char *usage = call->command->arguments;
    const bool lacks_trace = call->argument_count < 2 && usage && strstr(usage, "[TRACE");
    for (size_t i = 0; lacks_trace && i < COUNT_OF(options); i++)
        if (option_text(call, options[i].name))
            return fail(error, "weirctl %s: --%s is for a trace; name one, or leave it out",
                        call->command->name, options[i].name);
    return true;
}
