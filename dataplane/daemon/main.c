/* weir. This thread serves the control socket and signals; worker.c has the polling loop. */
#include <malloc.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <rte_pdump.h>

#include "dataplane/base/util.h"
#include "dataplane/daemon/answer.h"
#include "dataplane/daemon/change.h"
#include "dataplane/daemon/forwarder.h"
#include "dataplane/daemon/link.h"
#include "dataplane/daemon/log.h"
#include "dataplane/daemon/options.h"
#include "dataplane/daemon/ports.h"
#include "dataplane/daemon/server.h"
#include "dataplane/daemon/snapshot.h"
#include "dataplane/daemon/summary.h"
#include "dataplane/daemon/telemetry.h"
#include "dataplane/protocol/protocol.h"

enum { LINK_CHECK_MS = 50, NS_PER_MS = 1000000, KEPT_BYTES = 64 << 20 };

/* Giving memory back to the kernel interrupts every core, the polling ones too. */
static void keep_freed_memory(void)
{
    mallopt(M_MMAP_THRESHOLD, KEPT_BYTES / 2);
    mallopt(M_TRIM_THRESHOLD, KEPT_BYTES);
}

/* Before any thread starts, so that all inherit the mask. */
static int catch_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    return signalfd(-1, &signals, SFD_CLOEXEC);
}

static uint32_t read_signal(int signals)
{
    struct signalfd_siginfo info;
    return read(signals, &info, sizeof(info)) == sizeof(info) ? info.ssi_signo : 0;
}

static void reload(struct forwarder *forwarder, const char *path)
{
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, monotonic_ns() / 1000);
    struct error error;
    const struct config_source source = {.origin = path, .previous = forwarder->config};
    struct config *config = config_load(&source, &error);
    if (config && change_config(forwarder, config, &error) == OUTCOME_DONE) {
        config_warnings(forwarder->config, forwarder_warn, NULL);
        forwarder_log("applied %s", path);
    } else {
        forwarder_log("kept the running config: %s", error.text);
    }
    sd_notify(0, "READY=1");
}

/* False if it was a device, and no signal, that ended it. */
static bool serve_until_stopped(struct forwarder *forwarder, struct server *server, int signals,
                                const char *path)
{
    uint64_t next_link_check = 0;
    bool sound = true;
    for (uint32_t caught = 0; sound && caught != SIGINT && caught != SIGTERM;) {
        const bool signalled =
            server_serve(server, signals, LINK_CHECK_MS, answer_request, forwarder);
        caught = signalled ? read_signal(signals) : 0;
        pthread_mutex_lock(&forwarder->lock);
        if (caught == SIGHUP)
            reload(forwarder, path);
        if (monotonic_ns() >= next_link_check) {
            next_link_check = monotonic_ns() + LINK_CHECK_MS * NS_PER_MS;
            sound = links_follow(forwarder);
        }
        pthread_mutex_unlock(&forwarder->lock);
    }
    return sound;
}

static void stop_and_report(struct forwarder *forwarder, bool as_json)
{
    struct error error;
    forwarder_stop(forwarder);
    json_t *stats = snapshot_json(forwarder, false, &error);
    json_object_set_new(stats, "mbufs", mbufs_json(forwarder_close(forwarder)));
    if (as_json) {
        json_dumpf(stats, stdout, JSON_COMPACT);
        putchar('\n');
    } else {
        summary_print(stats, stdout);
    }
    json_decref(stats);
}

static bool forward(const struct program_call *call, struct config *config,
                    const struct eal_settings *eal, struct server *server, int signals,
                    struct error *error)
{
    static struct forwarder forwarder;
    telemetry_register();
    if (!forwarder_start(&forwarder, config, *eal, call->values[OPTION_IDLE], error)) {
        forwarder_stop(&forwarder);
        forwarder_close(&forwarder);
        return false;
    }
    if (eal->shared && rte_pdump_init() != 0)
        forwarder_log("warning: DPDK's capture did not start, so dpdk-dumpcap cannot attach");
    telemetry_start(&forwarder);
    forwarder_log("forwarding as %s says", call->arguments[0]);
    sd_notify(0, "READY=1");

    const bool sound = serve_until_stopped(&forwarder, server, signals, call->arguments[0]);

    sd_notify(0, "STOPPING=1");
    telemetry_stop();
    if (eal->shared)
        rte_pdump_uninit();
    stop_and_report(&forwarder, call->values[OPTION_JSON]);
    return sound || fail(error, "stopped, since a device was lost");
}

static bool read_settings(const struct program_call *call, struct eal_settings *eal,
                          struct error *error)
{
    const char *name = call->values[OPTION_NAME];
    *eal = (struct eal_settings){
        .name = name ? name : "weir",
        .no_huge = call->values[OPTION_NO_HUGE],
        .shared = call->values[OPTION_CAPTURE],
        .extra = call->passed_on,
    };
    if (!eal->name[0] || strpbrk(eal->name, "/%"))
        return fail(error, "--name must be a word without / or %%");
    if (eal->shared && eal->no_huge)
        return fail(error, "--capture needs hugepages, since dpdk-dumpcap shares them; leave out "
                           "--no-huge");
    return cpu_list_parse(call->values[OPTION_CPU], &eal->cpus, error);
}

int main(int argc, char *argv[])
{
    (void)argc;
    struct program_call call;
    program_start(&weir_program, argv, &call);

    struct error error;
    struct eal_settings eal;
    struct sockaddr_un address;
    if (!read_settings(&call, &eal, &error) ||
        !protocol_address(call.values[OPTION_SOCKET], &address, &error)) {
        forwarder_log("%s", error.text);
        return EXIT_BAD_INPUT;
    }
    struct config *config = config_read(call.arguments[0], &error);
    if (!config || !ports_check(config, &error)) {
        fprintf(stderr, "%s\n", error.text);
        config_free(config);
        return EXIT_BAD_INPUT;
    }
    config_warnings(config, forwarder_warn, NULL);

    keep_freed_memory();

    /* The socket comes first, so that a second forwarder leaves the first one's devices alone. */
    const int signals = catch_signals();
    struct server *server = server_open(&address, &error);
    if (!server)
        config_free(config);
    const bool ran = server && forward(&call, config, &eal, server, signals, &error);
    server_close(server);
    if (!ran)
        forwarder_log("%s", error.text);
    return ran ? EXIT_SUCCESS : EXIT_RUN_FAILED;
}
