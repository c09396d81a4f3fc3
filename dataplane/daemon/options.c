#include "dataplane/daemon/options.h"

const struct program weir_program = {
    .name = "weir",
    .manual_section = 8,
    .summary = "forward packets with priorities, and with loss that can be predicted",
    .arguments = "CONFIG [-- EAL-ARGS]",
    .min_arguments = 1,
    .max_arguments = 1,
    .description =
        "Forwards packets between the ports of CONFIG with DPDK. A port with a buffer classifies, "
        "meters, admits, schedules and shapes what leaves by it. weirctl watches and changes the "
        "running forwarder.\n"
        "weir makes its own arguments for DPDK's EAL, and touches only the devices that CONFIG "
        "names. Anything after -- is added to them.",
    .options =
        {
            [OPTION_CPU] = {"cpu", "LIST",
                            "the CPUs that poll, such as 3, 2,4 or 4-7; the last one by default",
                            0},
            [OPTION_NO_HUGE] = {"no-huge", NULL,
                                "use ordinary memory; with virtual devices this needs no root", 0},
            [OPTION_SOCKET] = {"socket", "PATH", "the control socket", 0},
            [OPTION_IDLE] = {"idle", NULL,
                             "work in batches, and sleep up to 0.22 ms between them; the first "
                             "packet after a pause may "
                             "wait 1 ms",
                             0},
            [OPTION_NAME] = {"name", "NAME",
                             "the file prefix by which DPDK's tools find this process; weir by "
                             "default",
                             0},
            [OPTION_CAPTURE] = {"capture", NULL,
                                "let dpdk-dumpcap attach; needs hugepages and a hugetlbfs mount",
                                0},
            [OPTION_JSON] = {"json", NULL, "print the final counts as JSON", 0},
        },
    .sections =
        {
            {"Signals", "SIGINT and SIGTERM stop the forwarder, which prints its final counts. "
                        "SIGHUP applies CONFIG again; if that is refused, nothing changes."},
            {"Environment",
             "WEIR_SOCKET is the control socket, unless --socket is given. With neither it is "
             "/run/weir.sock for root, and weir.sock in XDG_RUNTIME_DIR for others."},
            {"Exit status", "0 after a signal to stop; 2 for a bad config or usage; 3 if a device, "
                            "CPU, socket or memory cannot be had, or a device is lost."},
            {"Examples", "  weir --cpu 3 /etc/weir/weir.ini\n"
                         "  weir --no-huge --idle lab.ini -- --log-level=pmd.*:debug"},
            {"See also", "weirctl(1), weirgen(1)"},
        },
};
