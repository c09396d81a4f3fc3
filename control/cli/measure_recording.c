#include "control/cli/measure_recording.h"

#include <stdlib.h>
#include <string.h>

#include "control/cli/client.h"
#include "dataplane/config/subscribers.h"
#include "dataplane/protocol/json_text.h"

enum { MOST_PACKETS = 500000 };

enum status recording_start(const char *socket, struct observation *seen, struct error *error)
{
    json_auto_t *started = NULL;
    return client_request(socket, "record",
                          json_pack("{ss si}", "port", seen->port->name, "packets", MOST_PACKETS),
                          &started, error);
}

/* A name that the port lacks means that it was changed, which voids the measurement anyway. */
static struct arrival arrival_of(const struct port_config *port, const json_t *row)
{
    const int32_t class = port_find_class(port, json_text_at(row, "2"));
    const bool excess = strcmp(json_text_at(row, "3"), colour_names[EXCESS]) == 0;
    struct arrival arrival = {
        .time = (uint64_t)json_integer_value(json_array_get(row, 0)),
        .id = {.flow = strtoull(json_text_at(row, "4"), NULL, 16),
               .ecn = (uint8_t)json_number_at(row, "5")},
        .length = (uint32_t)json_number_at(row, "1"),
        .mark = lane_of(class < 0 ? port->default_class : (uint32_t) class, excess)};
    if (port->subscribers) {
        const uint32_t leaf = subscribers_find_leaf(port->subscribers, json_text_at(row, "6"));
        arrival.id.subscriber = leaf == NO_NODE ? port->subscribers->fallback : leaf;
    }
    return arrival;
}

enum status recording_fetch(const char *socket, struct observation *seen, struct error *error)
{
    seen->recorded = must_allocate(MOST_PACKETS, sizeof *seen->recorded);
    for (;;) {
        json_auto_t *page = NULL;
        const enum status status =
            client_request(socket, "record-read",
                           json_pack("{ss si sb}", "port", seen->port->name, "offset",
                                     (int)seen->recorded_count, "stop", true),
                           &page, error);
        const json_t *rows = json_at(page, "packets");
        if (!json_array_size(rows) || seen->recorded_count + json_array_size(rows) > MOST_PACKETS)
            return status;
        for (size_t i = 0; i < json_array_size(rows); i++)
            seen->recorded[seen->recorded_count++] =
                arrival_of(seen->port, json_array_get(rows, i));
    }
}
