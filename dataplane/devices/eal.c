#include "dataplane/devices/eal.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rte_eal.h>
#include <rte_errno.h>

#include "dataplane/base/util.h"
#include "dataplane/devices/device_name.h"

enum { MAX_ARGUMENTS = 256, MEBIBYTE = 1 << 20, DRIVER_MEBIBYTES = 96 };

/* The EAL is one to a process, and so is what we remember of it. */
static struct {
    bool running;
    enum pool_layout layout;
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

/* Ours would override the user's, so they are left out if there are any. */
static void add_log_arguments(char *const *extra)
{
    for (char *const *word = extra; word && *word; word++)
        if (strstr(*word, "--log-level") == *word)
            return;
    add_word("--log-level=warning");
    /* These two warn of no more than our choice not to share memory with other processes. */
    add_word("--log-level=lib.telemetry:error");
    add_word("--log-level=pmd.net.memif:error");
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
    eal.layout = any_xdp ? POOL_PAGES : settings->no_huge && !any_pci ? POOL_PACKED : POOL_USUAL;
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
    add_log_arguments(settings->extra);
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

enum pool_layout eal_pool_layout(void)
{
    return eal.layout;
}
