#include "dataplane/devices/cpus.h"

#include <ctype.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "dataplane/base/util.h"

static cpu_set_t own_cpus(void)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    sched_getaffinity(0, sizeof(set), &set);
    return set;
}

static bool read_cpu(const char **text, uint32_t *cpu)
{
    if (!isdigit((unsigned char)**text))
        return false;
    char *end;
    const unsigned long value = strtoul(*text, &end, 10);
    *text = end;
    *cpu = (uint32_t)value;
    return value < CPU_SETSIZE;
}

static bool read_range(const char **text, uint32_t *first, uint32_t *last)
{
    if (!read_cpu(text, first))
        return false;
    *last = *first;
    if (**text != '-')
        return true;
    ++*text;
    return read_cpu(text, last) && *last >= *first;
}

static bool add_cpu(struct cpu_list *list, uint32_t cpu, struct error *error)
{
    for (uint32_t i = 0; i < list->count; i++)
        if (list->cpus[i] == cpu)
            return fail(error, "--cpu: CPU %u is named twice", cpu);
    if (list->count == MAX_CORES)
        return fail(error, "--cpu: at most %d CPUs can poll", MAX_CORES);
    list->cpus[list->count++] = cpu;
    return true;
}

bool cpu_list_parse(const char *text, struct cpu_list *list, struct error *error)
{
    list->count = 0;
    if (!text) {
        const cpu_set_t own = own_cpus();
        uint32_t cpu = CPU_SETSIZE - 1;
        while (cpu > 0 && !CPU_ISSET(cpu, &own))
            cpu--;
        return add_cpu(list, cpu, error);
    }
    for (const char *at = text;; at++) {
        uint32_t first, last;
        if (!read_range(&at, &first, &last) || (*at && *at != ','))
            return fail(error, "--cpu: \"%s\" is not a list of CPUs; write 3, 2,4 or 4-7", text);
        for (uint32_t cpu = first; cpu <= last; cpu++)
            if (!add_cpu(list, cpu, error))
                return false;
        if (!*at)
            return true;
    }
}

bool cpu_list_check(const struct cpu_list *list, struct error *error)
{
    const cpu_set_t own = own_cpus();
    for (uint32_t i = 0; i < list->count; i++) {
        cpu_set_t one;
        CPU_ZERO(&one);
        CPU_SET(list->cpus[i], &one);
        const bool usable = sched_setaffinity(0, sizeof(one), &one) == 0;
        sched_setaffinity(0, sizeof(own), &own);
        if (!usable)
            return fail(error,
                        "CPU %u is not available: it is absent, offline or outside this process's "
                        "cpuset; give --cpu another of this machine's CPUs, 0 to %ld",
                        list->cpus[i], sysconf(_SC_NPROCESSORS_CONF) - 1);
    }
    return true;
}

char *cpu_list_lcores(const struct cpu_list *list)
{
    cpu_set_t others = own_cpus();
    for (uint32_t i = 0; i < list->count; i++)
        CPU_CLR(list->cpus[i], &others);
    if (CPU_COUNT(&others) == 0)
        others = own_cpus();

    enum { ROOM = 8 * CPU_SETSIZE + 16 * MAX_CORES };
    char *text = must_allocate(ROOM, 1);
    int length = 0;
    for (uint32_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &others))
            length += snprintf(text + length, ROOM - length, "%s%u", length ? "," : "0@(", cpu);
    text[length++] = ')';
    for (uint32_t i = 0; i < list->count; i++)
        length += snprintf(text + length, ROOM - length, ",%u@%u", i + 1, list->cpus[i]);
    return text;
}
