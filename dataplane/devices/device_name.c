#include "dataplane/devices/device_name.h"

#include <limits.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rte_pci.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

/* AF_XDP's fill ring, and sent mbufs that wait in its completion ring. */
enum { AF_XDP_MBUFS = 2 * 4096 };

static bool read_pci_address(const char *device, struct rte_pci_addr *address)
{
    char *name AUTO_FREE = must_format("%.*s", (int)strcspn(device, ","), device);
    return rte_pci_addr_parse(name, address) == 0;
}

bool device_is_pci(const char *device)
{
    struct rte_pci_addr address;
    return read_pci_address(device, &address);
}

bool device_is(const char *device, const char *driver)
{
    return strncmp(device, driver, strlen(driver)) == 0;
}

char *device_name(const char *device)
{
    struct rte_pci_addr address;
    if (read_pci_address(device, &address))
        return must_format(PCI_PRI_FMT, address.domain, address.bus, address.devid,
                           address.function);
    return must_format("%.*s", (int)strcspn(device, ","), device);
}

char *device_argument(const char *device, const char *key)
{
    char *marker AUTO_FREE = must_format(",%s=", key);
    const char *value = strstr(device, marker);
    if (!value)
        return NULL;
    value += strlen(marker);
    return must_format("%.*s", (int)strcspn(value, ","), value);
}

static bool argument_is(const char *device, const char *key, const char *value)
{
    char *given AUTO_FREE = device_argument(device, key);
    return given && strcmp(given, value) == 0;
}

char *device_server_socket(const char *device)
{
    if (device_is(device, "net_memif") && argument_is(device, "role", "server") &&
        argument_is(device, "socket-abstract", "no"))
        return device_argument(device, "socket");
    if (device_is(device, "net_vhost") && !argument_is(device, "client", "1"))
        return device_argument(device, "iface");
    if (device_is(device, "net_virtio_user") && argument_is(device, "server", "1"))
        return device_argument(device, "path");
    return NULL;
}

/* The last three are kernel drivers that share their device with DPDK. */
static bool driver_serves_dpdk(const char *driver)
{
    return is_spelt("|vfio-pci|uio_pci_generic|igb_uio|mlx4_core|mlx5_core|mana|", driver);
}

bool device_check_binding(const char *device, struct error *error)
{
    char *name AUTO_FREE = device_name(device);
    char *folder AUTO_FREE = must_format("/sys/bus/pci/devices/%s", name);
    if (access(folder, F_OK) != 0)
        return fail(error, "there is no PCI device %s; `dpdk-devbind.py --status` lists the NICs",
                    name);
    char *link AUTO_FREE = must_format("%s/driver", folder);
    char target[PATH_MAX] = "";
    const bool bound = readlink(link, target, sizeof(target) - 1) > 0;
    const char *driver = bound ? basename(target) : "no driver";
    if (driver_serves_dpdk(driver))
        return true;
    return fail(error,
                "%s is bound to %s; give it to DPDK as root with `modprobe vfio-pci && "
                "dpdk-devbind.py --bind vfio-pci %s`",
                name, driver, name);
}

bool device_gives_plain_mbufs(const char *device)
{
    /* Asked to, mlx5 and vhost attach buffers of their own. A ring passes on what it is given. */
    return !strstr(device, "mprq_en") && !strstr(device, "ext-buffer") &&
           !device_is(device, "net_ring");
}

static uint32_t packets_in_capture(const char *path)
{
    char reason[PCAP_ERRBUF_SIZE];
    pcap_t *capture = pcap_open_offline(path, reason);
    if (!capture)
        return 0;
    uint32_t count = 0;
    struct pcap_pkthdr header;
    while (pcap_next(capture, &header))
        count++;
    pcap_close(capture);
    return count;
}

uint32_t device_extra_mbufs(const char *device)
{
    if (device_is(device, "net_af_xdp"))
        return AF_XDP_MBUFS;
    /* To replay a file for ever, the pcap driver keeps all of it in mbufs. */
    char *repeat AUTO_FREE = device_argument(device, "infinite_rx");
    char *path AUTO_FREE = device_argument(device, "rx_pcap");
    return repeat && path ? packets_in_capture(path) : 0;
}
