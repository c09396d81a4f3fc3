#include "dataplane/daemon/record.h"

#include "dataplane/daemon/jobs.h"
#include "dataplane/protocol/json_text.h"

enum { PAGE_PACKETS = 20000 };

bool sample_suits(const struct port *port, const struct port_config *config)
{
    for (uint32_t c = 0; c < MAX_CLASSES; c++)
        if (strcmp(port->config->classes[c].name, config->classes[c].name) != 0)
            return false;
    return port->config->subscribers == config->subscribers;
}

static json_t *names_json(const struct port_config *port)
{
    json_t *classes = json_array(), *subscribers = json_array();
    for (uint32_t c = 0; c < port->class_count; c++)
        json_array_append_new(classes, json_from_bytes(port->classes[c].name));
    for (uint32_t i = 0; port->subscribers && i < port->subscribers->count; i++)
        json_array_append_new(subscribers, json_from_bytes(subscriber_name(port->subscribers, i)));
    return json_pack("{so so}", "classes", classes, "subscribers", subscribers);
}

static json_t *packet_json(const struct port *port, uint32_t index)
{
    const struct sampled_packet *packet = &port->sample->packets[index];
    const json_t *classes = json_object_get(port->sampled_names, "classes");
    json_t *out = json_pack("[IIOs]", (json_int_t)packet->ns, (json_int_t)packet->length,
                            json_array_get(classes, mark_class(packet->mark)),
                            colour_names[mark_colour(packet->mark)]);
    if (!port->sample->ids)
        return out;
    const struct packet_id *id = &port->sample->ids[index];
    json_array_append_new(out, json_sprintf("%016" PRIx64, id->flow));
    json_array_append_new(out, json_integer(id->ecn));
    json_t *subscriber =
        json_array_get(json_object_get(port->sampled_names, "subscribers"), id->subscriber);
    if (subscriber)
        json_array_append(out, subscriber);
    return out;
}

static json_t *page_json(const struct port *port, uint32_t count, uint32_t offset)
{
    json_t *page = json_array();
    for (uint32_t i = offset; i < count && i - offset < PAGE_PACKETS; i++)
        json_array_append_new(page, packet_json(port, i));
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

json_t *record_start(struct forwarder *forwarder, struct port *port, const struct request *request,
                     struct error *error)
{
    const uint32_t packets = request->packets;
    const bool with_ids = request->flows || port->qdisc->classifier->headers.needs_ids;
    struct sampling sampling = {.port = port, .start = sample_create(packets, with_ids)};
    if (!sampling.start) {
        error_format(error, "no memory to record %u packets", packets);
        return NULL;
    }
    forwarder_run(forwarder, manage_sample, &sampling);
    free(port->sample);
    port->sample = sampling.start;
    json_decref(port->sampled_names);
    port->sampled_names = names_json(port->config);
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
