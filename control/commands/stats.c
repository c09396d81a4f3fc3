#include "control/cli/client.h"
#include "control/output/accounts.h"
#include "dataplane/base/util.h"

static void print_links(const json_t *ports)
{
    bool any_held_down = false;
    for (size_t i = 0; i < json_array_size(ports); i++)
        any_held_down |= json_is_true(json_at(json_array_get(ports, i), "link.held_down"));
    const struct column columns[] = {
        {"port", "name", FORMAT_TEXT},
        {"forwards to", "forward", FORMAT_TEXT},
        {"link up", "link.up", FORMAT_TEXT},
        {"held down", any_held_down ? "link.held_down" : "", FORMAT_TEXT},
        {"received", "received", FORMAT_COUNT},
        {"transmitted", "transmitted", FORMAT_COUNT},
        {"NIC missed", "outside.rx_missed", FORMAT_COUNT},
        {"no mbuf", "outside.rx_no_mbuf", FORMAT_COUNT},
    };
    render_table(stdout, columns, COUNT_OF(columns), ports);
}

static void print_cores(const json_t *cores)
{
    static const struct column columns[] = {
        {"CPU", "cpu", FORMAT_COUNT},
        {"stalls", "stalls", FORMAT_COUNT},
        {"stalled", "stalled_s", FORMAT_SECONDS},
        {"longest", "longest_stall_s", FORMAT_SECONDS},
        {"in the kernel", "kernel_s", FORMAT_SECONDS},
        {"slept", "slept_s", FORMAT_SECONDS},
    };
    render_table(stdout, columns, COUNT_OF(columns), cores);
}

static enum status run(const struct invocation *call, struct error *error)
{
    json_auto_t *stats = NULL;
    const enum status status = client_request(call->socket, "stats", NULL, &stats, error);
    if (status != STATUS_DONE)
        return status;
    if (call->json) {
        render_json(stdout, stats);
        return STATUS_DONE;
    }
    size_t i = 0;
    const json_t *port = NULL;
    json_array_foreach (json_at(stats, "ports"), i, port) {
        if (json_number_at(port, "buffer")) {
            render_accounts(stdout, port);
            if (json_at(port, "subscribers"))
                printf("subscribers %.0f; `weirctl subscribers` shows them\n",
                       json_number_at(port, "subscribers"));
            render_senders(stdout, port);
            putchar('\n');
        }
    }
    print_links(json_at(stats, "ports"));
    render_outside_losses(stdout, stats);
    putchar('\n');
    print_cores(json_at(stats, "cores"));
    printf("\nup %.0f s; %.0f of %.0f mbufs in use\n", json_number_at(stats, "uptime_s"),
           json_number_at(stats, "mbufs.in_use"), json_number_at(stats, "mbufs.total"));
    return STATUS_DONE;
}

const struct command stats_command = {
    .name = "stats",
    .summary = "print the counters",
    .description = "Prints each class's accounts since the forwarder started, the senders "
                   "that react, the packets lost "
                   "outside the buffers, and the polling stalls. Reading clears nothing. --json "
                   "adds the occupancy and wait histograms.",
    .example = "weirctl stats --json",
    .run = run,
};
