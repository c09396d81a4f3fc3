#include "tools/fit-accuracy/sample.h"

#include <stdlib.h>
#include <string.h>

#include "control/traffic/random.h"
#include "control/traffic/trace/trace.h"
#include "dataplane/base/util.h"
#include "dataplane/packet/flow.h"

enum { MEAN_RUN = 20, SYNTHETIC_SECONDS = 200 };

/* Some test captures join sessions that were years apart. */
#define LONGEST_GAP_NS (60 * NS_PER_SECOND)

static void append(struct sample *sample, uint64_t time, uint32_t length, uint32_t group)
{
    if (sample->count == sample->capacity) {
        sample->capacity = 2 * sample->capacity + 1024;
        sample->packets = must_resize(sample->packets, sample->capacity * sizeof *sample->packets);
    }
    sample->packets[sample->count++] = (struct sampled_packet){time, length, (uint8_t)group, 0};
}

static int by_time(const void *one, const void *other)
{
    const struct sampled_packet *a = one, *b = other;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time) : a->group - b->group;
}

/* A text trace has no flows, so its packets go to the groups in runs of random length. */
static bool read_file(const char *path, struct sample *sample, struct error *error)
{
    struct config *config AUTO_CONFIG =
        config_parse("[port link]\nrate = 1 Gbit/s\nbuffer = 1\n[class all]\n", "link", error);
    struct trace *trace AUTO_TRACE = config ? trace_open(path, config->ports, error) : NULL;
    struct random random = random_seeded(1);
    struct trace_packet packet;
    enum trace_result result = TRACE_ERROR;
    uint64_t last = 0, now = 0, group = 0;
    while (trace && (result = trace_read(trace, &packet, error)) == TRACE_PACKET) {
        if (packet.frame) {
            const struct headers headers = headers_parse(packet.frame, packet.captured);
            group = flow_hash(packet.frame, &headers, OFFLINE_SALT);
        } else if (!random_under(&random, MEAN_RUN)) {
            group = random_bits(&random);
        }
        now += min64(packet.time - last, LONGEST_GAP_NS);
        last = packet.time;
        append(sample, now, packet.length, group % FLOW_GROUPS);
    }
    return result == TRACE_END && (now || fail(error, "%s: takes no time", path));
}

/* Lays the eighths of the period over each other, as independent groups. */
static void fold(struct sample *sample)
{
    const uint64_t part = sample->packets[sample->count - 1].time / FLOW_GROUPS + 1;
    for (size_t i = 0; i < sample->count; i++) {
        sample->packets[i].group = (uint8_t)(sample->packets[i].time / part);
        sample->packets[i].time %= part;
    }
}

static double between(struct random *random, double least, double most)
{
    return least * pow(most / least, random_fraction(random));
}

/* Flows start at random. Their sizes are exponential, or Pareto with a mean but no variance. */
static void add_flows(struct sample *sample, uint32_t group, bool heavy, struct random *random)
{
    const double rate = between(random, 80, 600), packets = between(random, 4, 40);
    const double peak = between(random, 1000, 12000), shape = between(random, 1.2, 1.7);
    const uint32_t length = (uint32_t)between(random, 100, 1514);
    double start = 0;
    while (start < SYNTHETIC_SECONDS) {
        const double luck = random_exponential(random), gap = between(random, 0.5, 2) / peak;
        double left = packets * (heavy ? (1 - 1 / shape) * exp(luck / shape) : luck);
        double time = start;
        while (left-- > 0 && time < SYNTHETIC_SECONDS) {
            append(sample, (uint64_t)(time * 1e9), random_under(random, 5) ? length : 64, group);
            time += gap * (0.5 + random_fraction(random));
        }
        start += packets / rate * random_exponential(random);
    }
}

bool sample_load(const char *name, struct sample *sample, struct error *error)
{
    const bool heavy = !strncmp(name, "heavy:", 6), folded = !strncmp(name, "folded:", 7);
    if (heavy || !strncmp(name, "onoff:", 6)) {
        struct random random = random_seeded(strtoull(name + 6, NULL, 10));
        for (uint32_t group = 0; group < FLOW_GROUPS; group++)
            add_flows(sample, group, heavy, &random);
    } else if (!read_file(folded ? name + 7 : name, sample, error)) {
        return false;
    } else if (folded) {
        fold(sample);
    } else {
        return true;
    }
    qsort(sample->packets, sample->count, sizeof *sample->packets, by_time);
    return true;
}

static uint32_t fill(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t most)
{
    (void)until;
    struct sample_source *from = (struct sample_source *)source;
    uint32_t count = 0;
    for (; count < most && from->next < from->end; from->next++)
        arrivals[count++] = (struct arrival){
            .time = from->next->time, .length = from->next->length, .mark = from->next->mark};
    return count;
}

struct sample_source sample_source(const struct sample *sample)
{
    return (struct sample_source){{.fill = fill}, sample->packets, sample->packets + sample->count};
}
