#include "dataplane/dpdk/eal.h"

#include <stdlib.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>

#include "dataplane/base/util.h"
#include "dataplane/dpdk/device_name.h"

enum { MAX_ARGUMENTS = 256, PAGE_BYTES = 4096, MEBIBYTE = 1 << 20, DRIVER_MEBIBYTES = 96 };

/* The EAL is one to a process, and so is what we remember of it. */
static struct {
    bool running;
    bool packed_pools;
    int count;
    char *arguments[MAX_ARGUMENTS]; /* the EAL keeps pointers into these */
} eal;

static void add(char *argument)
{
    if (eal.count < MAX_ARGUMENTS)
        eal.arguments[eal.count++] = argument;
    else
        free(argument);
}

static void add_word(const char *word)
{
    add(must_format("%s", word));
}

static uint64_t mebibytes_needed(const struct eal_settings *settings)
{
    return settings->pool_bytes / MEBIBYTE + DRIVER_MEBIBYTES;
}

static void add_memory_arguments(const struct eal_settings *settings)
{
    if (settings->no_huge) {
        add_word("--no-huge");
        add_word("--no-shconf");
        add(must_format("-m%" PRIu64, mebibytes_needed(settings)));
        return;
    }
    /* virtio-user and memif hand their peer one file for each piece of memory, and few fit. */
    add_word("--single-file-segments");
    if (!settings->shared)
        add_word("--in-memory");
}

static bool add_device_arguments(const struct eal_settings *settings, struct error *error)
{
    bool any_pci = false, any_xdp = false;
    for (uint32_t i = 0; i < settings->device_count; i++) {
        const char *device = settings->devices[i];
        any_xdp |= device_is(device, "net_af_xdp");
        if (!device_is_pci(device))
            continue;
        if (!device_check_binding(device, error))
            return false;
        any_pci = true;
        add(must_format("--allow=%s", device));
    }
    if (!any_pci)
        add_word("--no-pci");
    eal.packed_pools = settings->no_huge && !any_pci && !any_xdp;
    return true;
}

static bool hugepages_are_free(void)
{
    static const char *const sizes[] = {"2048", "1048576"};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        char *path AUTO_FREE =
            must_format("/sys/kernel/mm/hugepages/hugepages-%skB/free_hugepages", sizes[i]);
        FILE *file = fopen(path, "re");
        const int digit = file ? fgetc(file) : EOF;
        if (file)
            fclose(file);
        if (digit > '0')
            return true;
    }
    return false;
}

static bool explain_failure(const struct eal_settings *settings, struct error *error)
{
    if (settings->shared)
        return fail(error, "DPDK did not start; to share its memory it needs a hugetlbfs mount "
                           "that this user can write to, and a --name that no other process has");
    return fail(error, "DPDK did not start (%s); its own messages above say why",
                rte_strerror(rte_errno));
}

bool eal_start(const struct eal_settings *settings, struct error *error)
{
    if (!cpu_list_check(&settings->cpus, error))
        return false;
    add_word(settings->name);
    add(must_format("--file-prefix=%s", settings->name));
    add_word("--log-level=*:warning");
    add_word("--lcores");
    add(cpu_list_lcores(&settings->cpus));
    add_memory_arguments(settings);
    if (!add_device_arguments(settings, error))
        return false;
    if (!settings->no_huge && !hugepages_are_free())
        return fail(
            error,
            "no hugepages are free; reserve some as root with `sysctl vm.nr_hugepages=%" PRIu64
            "`, or run with --no-huge",
            mebibytes_needed(settings) / 2 + 1);
    for (char *const *word = settings->extra; word && *word; word++)
        add_word(*word);
    if (eal.count == MAX_ARGUMENTS)
        return fail(error, "too many arguments for DPDK");

    /* The EAL reorders and overwrites the array that it is given. */
    static char *arguments[MAX_ARGUMENTS];
    memcpy(arguments, eal.arguments, sizeof(arguments));
    if (rte_eal_init(eal.count, arguments) < 0)
        return explain_failure(settings, error);
    eal.running = true;
    return true;
}

void eal_stop(void)
{
    if (!eal.running)
        return;
    eal.running = false;
    rte_eal_cleanup();
}

static uint32_t data_room(uint32_t frame_bytes)
{
    /* NICs count their receive buffers in whole kibibytes. */
    return RTE_PKTMBUF_HEADROOM + RTE_ALIGN_CEIL(RTE_MAX(frame_bytes, 2048U), 1024);
}

uint64_t pool_bytes(uint32_t mbufs, uint32_t frame_bytes)
{
    /* At worst each mbuf starts on a page of its own, and the pool's ring is half empty. */
    enum { HEADERS = 512, RING_BYTES = 2 * sizeof(void *) };
    return (uint64_t)mbufs *
           (RTE_ALIGN_CEIL(data_room(frame_bytes) + HEADERS, PAGE_BYTES) + RING_BYTES);
}

struct rte_mempool *pool_create(const char *name, uint32_t mbufs, uint32_t frame_bytes, int socket,
                                struct error *error)
{
    /*
     * Without hugepages DPDK gives each mbuf a page of its own, so that all of them compete for
     * the same few cache sets. Only a device that does DMA needs that.
     */
    const uint32_t flags = eal.packed_pools ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0;
    struct rte_pktmbuf_pool_private shape = {.mbuf_data_room_size = data_room(frame_bytes)};
    struct rte_mempool *pool =
        rte_mempool_create_empty(name, mbufs, sizeof(struct rte_mbuf) + shape.mbuf_data_room_size,
                                 mbufs >= POOL_CACHE_MBUFS ? POOL_CACHE : 0, sizeof(shape),
                                 rte_eal_has_hugepages() ? socket : SOCKET_ID_ANY, flags);
    if (pool && rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) == 0) {
        rte_pktmbuf_pool_init(pool, &shape);
        if (rte_mempool_populate_default(pool) > 0) {
            rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
            return pool;
        }
    }
    rte_mempool_free(pool);
    error_format(error, "no memory for %u packet buffers (up to %" PRIu64 " MiB); %s", mbufs,
                 pool_bytes(mbufs, frame_bytes) / MEBIBYTE,
                 rte_eal_has_hugepages()
                     ? "reserve more hugepages on the device's NUMA node, or lower max-buffer"
                     : "lower max-buffer");
    return NULL;
}
