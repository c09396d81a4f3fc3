/* The CPUs that poll. */
#pragma once

#include <stdint.h>

#include "dataplane/base/error.h"

enum { MAX_CORES = 64 };

struct cpu_list {
    uint32_t count;
    uint32_t cpus[MAX_CORES];
};

/* "3", "2,4" or "4-7". NULL gives the last CPU that this process may use. */
bool cpu_list_parse(const char *text, struct cpu_list *list, struct error *error);

/* Fails unless a thread can be pinned to each; isolated CPUs pass. */
bool cpu_list_check(const struct cpu_list *list, struct error *error);

/* The EAL's --lcores, for the caller to free: lcore 0 on the other CPUs, and i + 1 on cpus[i]. */
char *cpu_list_lcores(const struct cpu_list *list);
