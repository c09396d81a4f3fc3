#include "tools/weirgen/far_end.h"

#include <string.h>

#include "dataplane/base/util.h"
#include "dataplane/devices/device_name.h"

const struct port_config *feeding_port(const struct config *config, const struct port_config *port,
                                       struct error *error)
{
    const struct port_config *found = NULL;
    uint32_t count = 0;
    for (uint32_t p = 0; p < config->port_count; p++)
        if (config->ports[p].forward == port - config->ports) {
            found = &config->ports[p];
            count++;
        }
    if (count == 1)
        return found;
    error_format(error, "%s:%u: %u ports forward to %s; name the device to send on with --tx",
                 config->origin, port->line, count, port->name);
    return NULL;
}

static char *memif_far_end(const char *device)
{
    static const char *const shared_keys[] = {"id",     "socket", "socket-abstract",
                                              "secret", "bsize",  "rsize"};
    char *name AUTO_FREE = device_name(device);
    char *role AUTO_FREE = device_argument(device, "role");
    const bool serves = role && (strcmp(role, "server") == 0 || strcmp(role, "master") == 0);
    char *text = must_format("%s,role=%s", name, serves ? "client" : "server");
    for (size_t i = 0; i < COUNT_OF(shared_keys); i++) {
        char *value AUTO_FREE = device_argument(device, shared_keys[i]);
        if (value) {
            char *shorter AUTO_FREE = text;
            text = must_format("%s,%s=%s", shorter, shared_keys[i], value);
        }
    }
    return text;
}

char *far_end(const struct port_config *port, const char *option, struct error *error)
{
    if (device_is(port->device, "net_memif"))
        return memif_far_end(port->device);
    char *path AUTO_FREE = device_argument(port->device, "iface");
    if (device_is(port->device, "net_vhost") && path) {
        char *name AUTO_FREE = device_name(port->device);
        char *client AUTO_FREE = device_argument(port->device, "client");
        return must_format("net_virtio_user%s,path=%s,queue_size=1024%s",
                           name + strlen("net_vhost"), path,
                           client && *client == '1' ? ",server=1" : "");
    }
    error_format(error,
                 "port %s is neither memif nor vhost, so its other end is unknown; name a device "
                 "with %s, such as net_af_packet0,iface=NAME, or write a file with --pcap",
                 port->name, option);
    return NULL;
}
