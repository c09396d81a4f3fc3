#include "dataplane/devices/events.h"

#include <rte_dev.h>
#include <rte_timer.h>

#include "dataplane/base/util.h"

static const char REMOVED[] = "was removed";

static const struct {
    enum rte_eth_event_type type;
    const char *fault;
} events[] = {
    {RTE_ETH_EVENT_INTR_RESET, "was reset by its host or its watchdog"},
    {RTE_ETH_EVENT_INTR_RMV, REMOVED},
    {RTE_ETH_EVENT_RECOVERY_FAILED, "could not recover from an error"},
    {RTE_ETH_EVENT_ERR_RECOVERING, NULL},
    {RTE_ETH_EVENT_RECOVERY_SUCCESS, NULL},
};

/* This and the next run on a thread of DPDK's, which may hold the driver's locks. */
static int on_driver_event(uint16_t id, enum rte_eth_event_type type, void *context, void *detail)
{
    (void)id, (void)detail;
    struct device *device = context;
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i].type == type && events[i].fault)
            device->fault = events[i].fault;
    if (!device->fault)
        device->is_recovering = type == RTE_ETH_EVENT_ERR_RECOVERING;
    return 0;
}

/* Few drivers tell of a removal. vfio does: the kernel asks for the device back, and waits. */
static void on_bus_event(const char *name, enum rte_dev_event_type type, void *context)
{
    (void)name;
    struct device *device = context;
    if (type == RTE_DEV_EVENT_REMOVE)
        device->fault = REMOVED;
}

void device_watch(struct device *device)
{
    for (size_t i = 0; i < COUNT_OF(events); i++)
        rte_eth_dev_callback_register(device->id, events[i].type, on_driver_event, device);
    rte_dev_event_callback_register(rte_dev_name(device->info.device), on_bus_event, device);
}

void device_unwatch(struct device *device)
{
    if (!device->started)
        return;
    for (size_t i = 0; i < COUNT_OF(events); i++)
        rte_eth_dev_callback_unregister(device->id, events[i].type, on_driver_event, device);
    rte_dev_event_callback_unregister(rte_dev_name(device->info.device), on_bus_event, device);
}

void devices_run_timers(void)
{
    rte_timer_manage();
}

const char *device_fault(const struct device *device)
{
    return device->netdev.found.index && netdev_is_gone(&device->netdev) ? REMOVED : device->fault;
}
