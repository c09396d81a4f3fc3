#include "dataplane/daemon/record.h"

#include "dataplane/daemon/jobs.h"

enum { PAGE_PACKETS = 20000 };

bool sample_suits(const struct port *port, const struct port_config *config)
{
    for (uint32_t c = 0; c < MAX_CLASSES; c++)
        if (strcmp(port->sampled_classes[c], config->classes[c].name) != 0)
            return false;
    return true;
}

static json_t *page_json(const struct port *port, uint32_t count, uint32_t offset)
{
    json_t *page = json_array();
    for (uint32_t i = offset; i < count && i - offset < PAGE_PACKETS; i++) {
        const struct sampled_packet *packet = &port->sample->packets[i];
        json_array_append_new(page, json_pack("[IIss]", (json_int_t)packet->ns,
                                              (json_int_t)packet->length,
                                              port->sampled_classes[mark_class(packet->mark)],
                                              colour_names[mark_colour(packet->mark)]));
    }
    return page;
}

struct sampling {
    struct port *port;
    struct sample *start; /* one to take up, or NULL */
    bool stop;
    /* The answer, about the port's own sample. */
    uint32_t count;
    bool done;
};

static void manage_sample(struct worker *worker, void *context)
{
    struct sampling *sampling = context;
    const struct port *port = sampling->port;
    if (port->owner != worker)
        return;
    if (sampling->start) {
        port->tx->sample = sampling->start;
        return;
    }
    sampling->count = port->sample->count;
    if (sampling->stop || sampling->count == port->sample->capacity)
        port->tx->sample = NULL;
    sampling->done = !port->tx->sample;
}

json_t *record_start(struct forwarder *forwarder, struct port *port, uint32_t packets,
                     struct error *error)
{
    struct sampling sampling = {.port = port, .start = sample_create(packets)};
    if (!sampling.start) {
        error_format(error, "no memory to record %u packets", packets);
        return NULL;
    }
    forwarder_run(forwarder, manage_sample, &sampling);
    free(port->sample);
    port->sample = sampling.start;
    for (uint32_t c = 0; c < MAX_CLASSES; c++)
        memcpy(port->sampled_classes[c], port->config->classes[c].name, MAX_NAME);
    return json_pack("{ss si}", "port", port->config->name, "packets", (int)packets);
}

json_t *record_read(struct forwarder *forwarder, struct port *port, const struct request *request,
                    struct error *error)
{
    if (!port->sample) {
        error_format(error, "port %s has no sample; ask for \"record\" first", port->config->name);
        return NULL;
    }
    struct sampling sampling = {.port = port, .stop = request->stop};
    forwarder_run(forwarder, manage_sample, &sampling);
    return json_pack("{ss sb si so}", "port", port->config->name, "done", sampling.done, "count",
                     (int)sampling.count, "packets",
                     page_json(port, sampling.count, request->offset));
}
