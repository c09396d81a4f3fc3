#include "dataplane/xdp/program.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <libgen.h>
#include <linux/if_link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/un.h>
#include <unistd.h>

#include "dataplane/base/util.h"

#define PROGRAM_FILE "weir.bpf.o"
#define PROGRAM_NAME "weir_xdp"

enum { MAX_MAPS = 8 };

struct attached {
    int program; /* -1 if the interface has none */
    bool is_ours;
    uint32_t map_count, map_ids[MAX_MAPS];
};

char *program_path(struct error *error)
{
    char *binary AUTO_FREE = realpath("/proc/self/exe", NULL);
    const char *folder = binary ? dirname(binary) : ".";
    static const char *const places[] = {"", "/../lib/weir"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        char *candidate AUTO_FREE = must_format("%s%s/" PROGRAM_FILE, folder, places[i]);
        char *path = realpath(candidate, NULL);
        if (path)
            return path;
    }
    error_format(error,
                 "the XDP program " PROGRAM_FILE " is in neither %s nor %s/../lib/weir; "
                 "run `make`, or install Weir again",
                 folder, folder);
    return NULL;
}

/* Sets errno on failure. */
static bool find_attached(const struct interface *interface, struct attached *attached)
{
    *attached = (struct attached){.program = -1};
    LIBBPF_OPTS(bpf_xdp_query_opts, query);
    if (bpf_xdp_query((int)interface->index, 0, &query) != 0)
        return false;
    if (query.attach_mode == XDP_ATTACHED_NONE)
        return true;
    const int program = bpf_prog_get_fd_by_id(query.prog_id);
    if (program < 0)
        return false;
    attached->program = program;

    struct bpf_prog_info info = {.nr_map_ids = MAX_MAPS, .map_ids = (uintptr_t)attached->map_ids};
    uint32_t size = sizeof info;
    attached->is_ours = bpf_obj_get_info_by_fd(program, &info, &size) == 0 &&
                        strcmp(info.name, PROGRAM_NAME) == 0 && info.nr_map_ids <= MAX_MAPS;
    attached->map_count = attached->is_ours ? info.nr_map_ids : 0;
    return true;
}

/* Names the program that it means, so as never to remove one that has just taken its place. */
static bool detach(const struct interface *interface, int program)
{
    LIBBPF_OPTS(bpf_xdp_attach_opts, options, .old_prog_fd = program);
    return bpf_xdp_detach((int)interface->index, XDP_FLAGS_REPLACE, &options) == 0;
}

/* An abstract socket's name is private to the network namespace, and dies with its process. */
static int take_lock(const struct interface *interface)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "weir-xdp-%u", interface->index);
    const int lock = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (lock < 0 || bind(lock, (const struct sockaddr *)&address, sizeof address) == 0)
        return lock;
    close(lock);
    return -1;
}

/* The kernel hands out programs by their id only to those who may also load and attach them. */
static bool may_use_bpf(void)
{
    uint32_t id;
    return bpf_prog_get_next_id(0, &id) == 0 || errno != EPERM;
}

static bool remove_stale(const struct interface *interface, const struct attached *attached,
                         struct error *error)
{
    if (!attached->is_ours)
        return fail(error,
                    "%s already has another XDP program; `ip link set %s xdp off` removes it",
                    interface->name, interface->name);
    if (!detach(interface, attached->program))
        return fail(error, "cannot remove the old XDP program from %s: %s", interface->name,
                    strerror(errno));
    return true;
}

bool program_claim(const struct interface *interface, int *lock,
                   void (*warn)(void *context, const char *text), void *context,
                   struct error *error)
{
    *lock = -1;
    if (!may_use_bpf())
        return fail(error,
                    "not allowed to load an XDP program on %s; run as root, or with "
                    "CAP_SYS_ADMIN, CAP_NET_ADMIN, CAP_NET_RAW and CAP_IPC_LOCK",
                    interface->name);
    *lock = take_lock(interface);
    if (*lock < 0)
        return fail(error,
                    "%s is in use by another port or forwarder; `ss -xap | grep weir-xdp` "
                    "shows which process",
                    interface->name);

    struct attached attached;
    if (!find_attached(interface, &attached))
        return fail(error, "cannot ask about XDP on %s: %s", interface->name, strerror(errno));
    if (attached.program < 0)
        return true;
    const bool removed = remove_stale(interface, &attached, error);
    close(attached.program);
    if (removed) {
        char *text AUTO_FREE = must_format(
            "removed the XDP program that an earlier forwarder left on %s", interface->name);
        warn(context, text);
    }
    return removed;
}

void program_detach(const struct interface *interface)
{
    struct attached attached;
    if (!find_attached(interface, &attached) || attached.program < 0)
        return;
    if (attached.is_ours)
        detach(interface, attached.program);
    close(attached.program);
}

/* The size tells a program of another release from this one. */
static int open_map(const struct attached *attached, const char *name, size_t value_size)
{
    for (uint32_t i = 0; i < attached->map_count; i++) {
        const int map = bpf_map_get_fd_by_id(attached->map_ids[i]);
        if (map < 0)
            continue;
        struct bpf_map_info info = {0};
        uint32_t size = sizeof info;
        if (bpf_obj_get_info_by_fd(map, &info, &size) == 0 && strcmp(info.name, name) == 0 &&
            info.value_size == value_size)
            return map;
        close(map);
    }
    return -1;
}

static struct xdp_shared *map_shared(const struct attached *attached)
{
    const int map = open_map(attached, "weir_shared", sizeof(struct xdp_shared));
    if (map < 0)
        return NULL;
    void *shared = mmap(NULL, sizeof(struct xdp_shared), PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_POPULATE, map, 0);
    close(map);
    return shared == MAP_FAILED ? NULL : shared;
}

bool program_maps_open(struct program_maps *maps, const struct interface *interface,
                       struct error *error)
{
    struct attached attached;
    if (!find_attached(interface, &attached) || attached.program < 0)
        return fail(error, "the XDP program is not attached to %s", interface->name);
    maps->counters = open_map(&attached, "weir_counters", sizeof(struct xdp_counters));
    maps->shared = maps->counters < 0 ? NULL : map_shared(&attached);
    close(attached.program);
    if (maps->shared)
        return true;
    if (maps->counters >= 0)
        close(maps->counters);
    return fail(error, "the XDP program on %s does not belong to this release; install Weir again",
                interface->name);
}

void program_maps_close(struct program_maps *maps)
{
    if (!maps->shared)
        return;
    munmap(maps->shared, sizeof *maps->shared);
    close(maps->counters);
    maps->shared = NULL;
}

bool program_read_counters(const struct program_maps *maps, uint32_t bank, struct xdp_counters *sum)
{
    const int cpus = libbpf_num_possible_cpus();
    if (cpus <= 0)
        return false;
    struct xdp_counters *each AUTO_FREE = must_allocate((size_t)cpus, sizeof *each);
    if (bpf_map_lookup_elem(maps->counters, &bank, each) != 0)
        return false;
    memset(sum, 0, sizeof *sum);
    for (int cpu = 0; cpu < cpus; cpu++)
        for (uint32_t slot = 0; slot < SLOTS; slot++) {
            sum->slots[slot].arrived += each[cpu].slots[slot].arrived;
            sum->slots[slot].dropped += each[cpu].slots[slot].dropped;
            sum->slots[slot].dropped_bytes += each[cpu].slots[slot].dropped_bytes;
        }
    return true;
}
