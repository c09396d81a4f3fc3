/* Typed access to a command's options. */
#include "control/cli/command.h"

#include <string.h>

#include "dataplane/base/suggest.h"

const char *option_text(const struct invocation *call, const char *name)
{
    for (size_t i = 0; i < MAX_OPTIONS && call->command->options[i].name; i++)
        if (strcmp(call->command->options[i].name, name) == 0)
            return call->values[i];
    return NULL;
}

bool option_count(const struct invocation *call, const char *name, uint64_t least, uint64_t most,
                  uint64_t *value, struct error *error)
{
    return option_as_count(name, option_text(call, name), least, most, value, error);
}

bool option_fraction(const struct invocation *call, const char *name, double *value,
                     struct error *error)
{
    return option_as_fraction(name, option_text(call, name), value, error);
}

bool option_seconds(const struct invocation *call, const char *name, double *value,
                    struct error *error)
{
    return option_as_seconds(name, option_text(call, name), value, error);
}

bool option_ports(const struct invocation *call, const struct config *config,
                  const struct port_config *ports[MAX_PORTS], uint32_t *count, struct error *error)
{
    const char *name = option_text(call, "port");
    struct suggestion suggestion = {.typed = name};
    *count = 0;
    for (const struct port_config *port = config->ports; port < config->ports + config->port_count;
         port++) {
        if (port->buffer && name)
            suggest(&suggestion, port->name);
        if (!port->buffer || (name && strcasecmp(name, port->name) != 0))
            continue;
        if (port->rate.unit == RATE_NONE)
            return fail(error,
                        "%s:%u: port %s has no rate, and its link's speed is not known here; "
                        "add a line such as rate = 1 Gbit/s",
                        config->origin, port->line, port->name);
        ports[(*count)++] = port;
    }
    if (*count == 0 && name)
        return fail(error, "%s: no port '%s' has a buffer; %s", config->origin, name,
                    suggestion_advice(&suggestion, "name one that has").text);
    return *count > 0 ||
           fail(error, "%s:%u: no port has a buffer; give one a line such as buffer = 64",
                config->origin, config->ports[0].line);
}

const struct port_config *option_port(const struct invocation *call, const struct config *config,
                                      struct error *error)
{
    const struct port_config *ports[MAX_PORTS];
    uint32_t count = 0;
    if (!option_ports(call, config, ports, &count, error))
        return NULL;
    if (count == 1)
        return ports[0];
    error_format(error, "%s: several ports have buffers; choose one, as in --port %s",
                 config->origin, ports[0]->name);
    return NULL;
}
