#include "dataplane/devices/grace.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_interrupts.h>
#include <rte_lcore.h>

static struct grace lcores[RTE_MAX_LCORE];
static atomic_bool anyone_joined;

struct grace *grace_join(void)
{
    struct grace *grace = &lcores[rte_lcore_id()];
    atomic_store(&anyone_joined, true);
    atomic_fetch_add(&grace->rounds, 1);
    return grace;
}

void grace_leave(struct grace *grace)
{
    atomic_fetch_add(&grace->rounds, 1);
}

static void wait_for_cores(void)
{
    atomic_thread_fence(memory_order_seq_cst);
    for (uint32_t i = 0; i < RTE_MAX_LCORE; i++) {
        /* Two rounds, since a core may be into its next one before we see the count change. */
        const uint64_t first = atomic_load(&lcores[i].rounds);
        for (uint64_t now = first; now % 2 && now < first + 4; now = atomic_load(&lcores[i].rounds))
            usleep(20);
    }
}

/* Takes the place of the C library's, in DPDK's drivers too. */
int munmap(void *address, size_t length)
{
    if (atomic_load(&anyone_joined) && rte_thread_is_intr())
        wait_for_cores();
    return (int)syscall(SYS_munmap, address, length);
}
