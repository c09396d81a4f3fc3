#include "dataplane/daemon/state.h"

#include <strings.h>

struct port *forwarder_find_port(struct forwarder *forwarder, const char *name,
                                 bool with_subscribers, struct error *error)
{
    struct port *found = NULL;
    uint32_t count = 0;
    FOR_EACH_PORT (port, forwarder) {
        if (port->qdisc && (!with_subscribers || port->config->subscribers) &&
            (!name || strcasecmp(name, port->config->name) == 0)) {
            found = port;
            count++;
        }
    }
    if (count == 1)
        return found;
    const char *what = with_subscribers ? "subscribers" : "a buffer";
    if (name)
        error_format(error, "no port called \"%.64s\" has %s; `weirctl show` lists them", name,
                     what);
    else if (count)
        error_format(error, "several ports have %s; name one", with_subscribers ? what : "buffers");
    else
        error_format(error, "no port has %s", what);
    return NULL;
}

struct mbuf_counts forwarder_mbufs(const struct forwarder *forwarder)
{
    struct mbuf_counts counts = {0};
    FOR_EACH_PORT (port, forwarder) {
        if (port->pool) {
            counts.total += port->pool->size;
            counts.in_use += rte_mempool_in_use_count(port->pool);
        }
    }
    return counts;
}
