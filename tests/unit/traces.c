#include "tests/unit/traces.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static struct config *config;
static char messages[4096];

void trace_use_config(const char *text)
{
    config_free(config);
    config = text ? config_of("%s", text) : NULL;
}

const struct port_config *trace_port(void)
{
    if (!config)
        trace_use_config(
            "[port wan]\nrate = 1 kpps\nbuffer = 2\npushout = oldest\n[class gold]\ndscp = EF\n"
            "[class \"best effort\"]\nmatch = ip6\n[class rest]\n[traffic]\npacket-size = 99");
    return config->ports;
}

const char *packets_with(const char *const paths[], struct trace_options options)
{
    static char text[2048];
    uint32_t count = 0;
    while (paths[count])
        count++;
    const struct port_config *port = trace_port();
    FILE *real_stderr = stderr;
    memset(messages, 0, sizeof messages);
    stderr = fmemopen(messages, sizeof messages - 1, "w");
    struct error error = {""};
    struct trace *trace = trace_open_all(paths, count, &options, port, &error);
    struct trace_packet packet;
    enum trace_result result = TRACE_ERROR;
    int length = 0;
    while (trace && (result = trace_read(trace, &packet, &error)) == TRACE_PACKET && length < 900)
        length +=
            sprintf(text + length, "%" PRIu64 ":%u:%u ", packet.time, packet.length, packet.mark);
    sprintf(text + length, "%s", result == TRACE_ERROR ? error.text : "");
    trace_close(trace);
    fclose(stderr);
    stderr = real_stderr;
    return text;
}

const char *packets_at(const char *path)
{
    return packets_with((const char *[]){path, NULL}, (struct trace_options){0});
}

const char *packets_in(const char *text)
{
    return packets_at(scratch_file(text, strlen(text)));
}

const char *trace_messages(void)
{
    return messages;
}
