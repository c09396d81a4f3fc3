/* Ports and classes by name. */
#include <strings.h>

#include "dataplane/base/suggest.h"
#include "dataplane/config/config.h"

int32_t config_find_port(const struct config *config, const char *name)
{
    for (uint32_t i = 0; i < config->port_count; i++)
        if (strcasecmp(config->ports[i].name, name) == 0)
            return (int32_t)i;
    return -1;
}

int32_t port_find_class(const struct port_config *port, const char *name)
{
    for (uint32_t i = 0; i < port->class_count; i++)
        if (strcasecmp(port->classes[i].name, name) == 0)
            return (int32_t)i;
    return -1;
}

int32_t config_resolve_port(const struct config *config, const char *name, struct error *error)
{
    int32_t found = name ? config_find_port(config, name) : -1;
    struct suggestion suggestion = {.typed = name};
    uint32_t buffered = 0;
    for (uint32_t i = 0; i < config->port_count; i++) {
        if (name)
            suggest(&suggestion, config->ports[i].name);
        else if (config->ports[i].buffer && ++buffered)
            found = (int32_t)i;
    }
    if (name && found < 0)
        error_format(error, "there is no port '%s'; %s", name,
                     suggestion_advice(&suggestion, "name one that has a [port] section").text);
    else if (!name && buffered == 0)
        error_format(error, "no port has a buffer; give one a line such as buffer = 64");
    else if (buffered > 1)
        error_format(error,
                     "several ports have buffers; say which, as in [class %1$s.NAME], "
                     "[traffic %1$s] or %1$s.KEY=VALUE",
                     config->ports[found].name);
    return buffered > 1 ? -1 : found;
}
