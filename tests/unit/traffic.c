#include "tests/unit/traffic.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/compare/replayed.h"
#include "control/traffic/random.h"
#include "control/traffic/trace/trace.h"

#include "tests/unit/support.h"

struct event {
    double time;
    const struct bursts *stream;
};

static int by_time(const void *one, const void *other)
{
    const double a = ((const struct event *)one)->time, b = ((const struct event *)other)->time;
    return (a > b) - (a < b);
}

static uint32_t burst_size(const struct bursts *stream, struct random *random)
{
    if (stream->size == BURST_GEOMETRIC)
        return (uint32_t)ceil(stream->packets * random_exponential(random));
    if (stream->size == BURST_HEAVY_TAILED) /* Pareto, with a mean but no variance */
        return (uint32_t)ceil(stream->packets / 3 * exp(random_exponential(random) / 1.5));
    return (uint32_t)stream->packets;
}

const char *bursty_trace(const struct bursts streams[], uint32_t count, double seconds,
                         uint64_t seed)
{
    struct random random = random_seeded(seed);
    size_t used = 0, capacity = 1024;
    struct event *events AUTO_FREE = must_allocate(capacity, sizeof *events);
    for (const struct bursts *stream = streams; stream < streams + count; stream++) {
        double start = 0;
        while (start < seconds) {
            for (uint32_t i = 0, size = burst_size(stream, &random); i < size; i++) {
                if (used == capacity)
                    events = must_resize(events, (capacity *= 2) * sizeof *events);
                events[used++] = (struct event){start + (i ? i / stream->peak : 0), stream};
            }
            start += stream->packets / stream->rate *
                     (stream->periodic ? 1 : random_exponential(&random));
        }
    }
    qsort(events, used, sizeof *events, by_time);
    char *text AUTO_FREE = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (const struct event *event = events; event < events + used; event++)
        fprintf(out, "%.9f %u %s\n", event->time, event->stream->length,
                event->stream->class_and_colour);
    fclose(out);
    return scratch_file(text, size);
}

struct fit *fit_of_file(const char *path, const struct port_config *port)
{
    struct error error;
    struct trace *trace AUTO_TRACE = trace_open(path, port, &error);
    struct fit *fit = trace ? fit_from_trace(trace, port, &error) : NULL;
    if (!fit)
        fail_msg("%s", error.text);
    return fit;
}

void observe_file(const char *path, struct observation seen[], uint32_t count)
{
    struct error error;
    struct trace *trace AUTO_TRACE = trace_open(path, seen->port, &error);
    if (!trace || !observe_trace(trace, seen, count, &error))
        fail_msg("%s", error.text);
}
