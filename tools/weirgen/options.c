#include "tools/weirgen/options.h"

#include <sched.h>
#include <stdlib.h>
#include <strings.h>

#include "dataplane/base/input.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "tools/weirgen/far_end.h"
#include "tools/weirgen/flows.h"

enum {
    PORT,
    TIME,
    PACKETS,
    SEED,
    TRACE,
    SPEED,
    FLOWS,
    ECN,
    NO_CATCH_UP,
    PCAP,
    TX,
    RX,
    NO_SINK,
    DRAIN,
    NO_HUGE,
    CPU,
    JSON
};

enum { TAG_BYTES = 4, DEFAULT_SECONDS = 10, DEFAULT_PCAP_FRAMES = 4096 };

const struct program weirgen_program = {
    .name = "weirgen",
    .manual_section = 1,
    .summary = "a paced traffic source and counting sink",
    .arguments = "CONFIG [KEY=VALUE...] [-- EAL-ARGS]",
    .min_arguments = 1,
    .max_arguments = MAX_PROGRAM_ARGUMENTS,
    .description =
        "Sends the traffic that a config expects at a port: its classes' loads and sizes, with "
        "Poisson, slotted or on/off arrivals, or with the times of a trace. Each frame is marked "
        "so that the config's classifier gives it the intended class and colour. The sink counts "
        "loss, order and latency from stamps in the frames, and asks the forwarder nothing.\n"
        "KEY=VALUE changes the config for this run, as in `weirctl set`. SIGINT ends the sending "
        "early, and the results are still printed.",
    .options =
        {
            [PORT] = {"port", "NAME", "the port to load, where several have buffers", 0},
            [TIME] = {"time", "TIME", "how long to send (10 s, or the whole trace)", 0},
            [PACKETS] = {"packets", "N", "how many frames to send (with --pcap, 4096)", 0},
            [SEED] = {"seed", "N", "the seed of the arrivals (1)", 0},
            [TRACE] = {"trace", "FILE", "take times, lengths and classes from a capture or trace",
                       0},
            [SPEED] = {"speed", "FACTOR", "send this many times as fast (1)", 0},
            [FLOWS] = {"flows", "N", "spread each class's frames at random over N flows (1)", 0},
            [ECN] = {"ecn", "BITS", "send as ECN-capable: ect0, or ect1 as L4S does (off)", 0},
            [NO_CATCH_UP] = {"no-catch-up", NULL, "after a stall, leave a gap and send no burst",
                             0},
            [PCAP] = {"pcap", "FILE", "write the frames to a capture instead; needs no devices", 0},
            [TX] = {"tx", "DEVICE", "the DPDK device to send on", 0},
            [RX] = {"rx", "DEVICE", "the DPDK device to receive on", 0},
            [NO_SINK] = {"no-sink", NULL, "only send", 0},
            [DRAIN] = {"drain", "TIME", "the silence after which missing frames are lost (0.5 s)",
                       0},
            [NO_HUGE] = {"no-huge", NULL, "run without hugepages", 0},
            [CPU] = {"cpu", "N", "the CPU that polls (the first; weir takes the last)", 0},
            [JSON] = {"json", NULL, "print JSON", 0},
        },
    .sections =
        {
            {"Devices", "Where the forwarder's ports are memif or vhost, weirgen takes their other "
                        "ends. For any other device give --tx and --rx, written as in a config."},
            {"Examples", " weirgen --no-huge --time 5s configs/testpmd-lab.ini\n"
                         " weirgen --no-huge configs/testpmd-lab.ini data.excess-load=1\n"
                         " weirgen --pcap mix.pcap configs/testpmd-lab.ini"},
            {"Exit status",
             "0 done, whatever was lost; 2 bad input or usage; 3 a run-time failure."},
        },
};

/* These leave `value` alone if the option is absent. */
static bool read_count(const struct program_call *call, int option, uint64_t least, uint64_t *value,
                       struct error *error)
{
    return option_as_count(weirgen_program.options[option].name, call->values[option], least,
                           INT64_MAX, value, error);
}

static bool read_time(const struct program_call *call, int option, uint64_t *ns,
                      struct error *error)
{
    const char *name = weirgen_program.options[option].name, *text = call->values[option];
    double seconds = 0;
    if (!text)
        return true;
    if (!option_as_seconds(name, text, &seconds, error))
        return false;
    *ns = (uint64_t)(seconds * (double)NS_PER_SECOND);
    return seconds > 0 || fail(error, "--%s: %s is out of range; give a time above 0", name, text);
}

static bool read_config(struct options *options, const struct program_call *call,
                        struct error *error)
{
    options->config = config_read(call->arguments[0], error);
    if (options->config && call->argument_count > 1) {
        struct config *unchanged AUTO_CONFIG = options->config;
        options->config =
            config_edit(unchanged, call->arguments + 1, call->argument_count - 1, error);
    }
    return options->config != NULL;
}

static bool choose_port(struct options *options, const char *name, struct error *error)
{
    const struct config *config = options->config;
    uint32_t candidates = 0;
    for (int32_t p = 0; p < (int32_t)config->port_count; p++)
        if (config->ports[p].buffer > 0 && (!name || p == config_find_port(config, name))) {
            options->port = &config->ports[p];
            candidates++;
        }
    if (candidates > 1)
        return fail(error, "%s: several ports have buffers; choose one with --port",
                    config->origin);
    if (candidates == 0)
        return fail(error, "%s: no port %s%shas a buffer, and so classes to send", config->origin,
                    name ? name : "", name ? " " : "");
    return true;
}

static bool read_flows(struct stream_options *stream, const struct program_call *call,
                       struct error *error)
{
    static const char *const names[] = {
        [ECN_NOT_CAPABLE] = "off", [ECN_ECT1] = "ect1", [ECN_ECT0] = "ect0"};
    uint64_t flows = 1;
    if (!option_as_count("flows", call->values[FLOWS], 1, MAX_FLOWS, &flows, error))
        return false;
    stream->flows = (uint32_t)flows;
    for (stream->ecn = 0; stream->ecn < COUNT_OF(names); stream->ecn++)
        if (!call->values[ECN] || strcasecmp(call->values[ECN], names[stream->ecn]) == 0)
            return true;
    return fail(error, "--ecn: unknown value '%s'; write ect0, ect1 or off", call->values[ECN]);
}

static bool read_stream(struct options *options, const struct program_call *call,
                        struct error *error)
{
    struct stream_options *stream = &options->stream;
    *stream = (struct stream_options){
        .trace = call->values[TRACE],
        .speed = 1,
        .seed = 1,
        .packets = UINT64_MAX,
        .duration_ns = UINT64_MAX,
        .longest = options->pcap ? LONGEST_FRAME : port_full_frame(options->port) + TAG_BYTES};
    if (!call->values[TIME] && !call->values[PACKETS] && !stream->trace) {
        if (options->pcap)
            stream->packets = DEFAULT_PCAP_FRAMES;
        else
            stream->duration_ns = DEFAULT_SECONDS * NS_PER_SECOND;
    }
    if (!option_as_fraction("speed", call->values[SPEED], &stream->speed, error))
        return false;
    if (stream->speed <= 0)
        return fail(error, "--speed must be above 0");
    return read_flows(stream, call, error) && read_time(call, TIME, &stream->duration_ns, error) &&
           read_count(call, PACKETS, 1, &stream->packets, error) &&
           read_count(call, SEED, 0, &stream->seed, error);
}

static bool read_devices(struct options *options, const struct program_call *call,
                         struct error *error)
{
    struct live_settings *live = &options->live;
    live->tx = call->values[TX];
    live->rx = call->values[RX];
    if (!live->tx) {
        const struct port_config *feeder = feeding_port(options->config, options->port, error);
        live->tx = options->far_ends[0] = feeder ? far_end(feeder, "--tx", error) : NULL;
    }
    if (!live->tx)
        return false;
    if (call->values[NO_SINK])
        return !live->rx || fail(error, "--no-sink and --rx contradict each other; give one");
    if (!live->rx)
        live->rx = options->far_ends[1] = far_end(options->port, "--rx", error);
    return live->rx != NULL;
}

static bool read_cpu(const char *text, struct cpu_list *cpus, struct error *error)
{
    if (text && !cpu_list_parse(text, cpus, error))
        return false;
    if (text)
        return cpus->count == 1 || fail(error, "--cpu: weirgen polls on one CPU; name one");
    cpu_set_t allowed;
    *cpus = (struct cpu_list){.count = 1};
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        while (!CPU_ISSET(cpus->cpus[0], &allowed))
            cpus->cpus[0]++;
    return true;
}

static bool read_live(struct options *options, const struct program_call *call, struct error *error)
{
    const struct port_config *port = options->port;
    options->live.mtu = port->mtu;
    options->live.no_huge = call->values[NO_HUGE] != NULL;
    options->no_catch_up = call->values[NO_CATCH_UP] != NULL;
    options->live.eal_arguments = call->passed_on;
    /* On a slow port, one frame's time on the wire is a silence too. */
    const double wire_s =
        port->rate.unit == RATE_NONE ? 0 : port_wire_seconds(port, options->stream.longest);
    options->drain_ns = (uint64_t)((0.5 + wire_s) * (double)NS_PER_SECOND);
    return read_devices(options, call, error) &&
           read_cpu(call->values[CPU], &options->live.cpus, error) &&
           read_time(call, DRAIN, &options->drain_ns, error);
}

bool options_read(struct options *options, const struct program_call *call, struct error *error)
{
    *options = (struct options){.json = call->values[JSON] != NULL, .pcap = call->values[PCAP]};
    input_protect(options->pcap);
    if (options->pcap && (call->values[TX] || call->values[RX]))
        return fail(error, "--pcap writes a file and uses no device; leave out --tx and --rx");
    return read_config(options, call, error) && choose_port(options, call->values[PORT], error) &&
           read_stream(options, call, error) && (options->pcap || read_live(options, call, error));
}

void options_release(struct options *options)
{
    config_free(options->config);
    for (size_t i = 0; i < COUNT_OF(options->far_ends); i++)
        free(options->far_ends[i]);
}
