/* Text traces, pcap and pcapng. An input's size picks the options, and the port. */
#include "control/run/replay.h"
#include "control/traffic/trace/reader.h"
#include "dataplane/base/util.h"
#include "tests/fuzz/sample_port.h"

/* With this one, addresses, ports, flows and ECN are read, and short frames are split. */
static const struct port_config *flow_port(void)
{
    static struct config *config;
    struct error error;
    if (!config)
        config = config_parse("[port wan]\nrate = 1 Gbit/s\nbuffer = 8\nmtu = 576\n"
                              "[class voice]\ndscp = EF\nremark = CS5\npcp = 5\nvlan = 7\n"
                              "[class \"best effort\"]\nsource = 10.0.0.0/8\nports = udp/53\n"
                              "[class bulk]\nqueue = fq-codel\n",
                              "fuzz.ini", &error);
    require(config);
    return config->ports;
}

/* A classifier is slow to build, so each port keeps its reader. */
static void read_all(struct input *input, const struct trace_options *options,
                     const struct port_config *port)
{
    static struct reader readers[2];
    struct reader *reader = &readers[port == flow_port()];
    struct error error;
    require(reader->port || reader_init(reader, options, port, &error));
    reader->selection.options = *options;
    reader->text.timeline = (struct timeline){0};
    reader->text.time = 0;
    reader->text.has_rows = false;
    struct trace_packet packet;
    for (bool good = reader_start(reader, input, &error);
         good && reader_read(reader, &packet, &error) == TRACE_PACKET;)
        require(packet.captured <= packet.length && mark_class(packet.mark) < port->class_count &&
                packet.id.ecn <= ECN_CE);
}

static void replay_all(struct input *input, const struct trace_options *options,
                       const struct port_config *port)
{
    static struct replay replay;
    struct error error = {""};
    struct trace *trace AUTO_TRACE = trace_from_input(input, options, port, &error);
    FILE *pcap = fopen("/dev/null", "w");
    const bool replayed = trace && replay_trace(port, trace, pcap, &replay, &error);
    fclose(pcap);
    require(replayed || strstr(error.text, "fuzz") || strncmp(error.text, "--", 2) == 0);
    for (uint32_t lane = 0; replayed && lane < MAX_LANES; lane++) {
        const struct account *account =
            &replay.stats.classes[mark_class(lane)].colours[mark_colour(lane)];
        require(account->offered == account->sent + account_drops(account));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct trace_options options[] = {
        {0},
        {0},
        {0},
        {0},
        {.direction = OUTBOUND},
        {.columns = "time=2,length=len", .time_unit = "us"},
        {.columns = "gap,fraction,-,dscp,source", .time_unit = "ns"},
    };
    const struct port_config *port = size % 2 ? flow_port() : sample_port();
    struct input input;
    input_from_memory(&input, "fuzz", data, size);
    /* Setting up a whole replay costs far more than parsing, so only some inputs get one. */
    (size % 31 ? read_all : replay_all)(&input, &options[size % COUNT_OF(options)], port);
    return 0;
}
