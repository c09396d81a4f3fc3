#include "control/traffic/random_source.h"

#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"

double port_packet_rate(const struct port_config *port)
{
    double rate = 0;
    for (uint32_t c = 0; c < port->class_count; c++)
        rate += class_packet_rate(port, c, COMMITTED) + class_packet_rate(port, c, EXCESS);
    return rate;
}

uint32_t port_busy_classes(const struct port_config *port)
{
    uint32_t busy = 0;
    for (uint32_t c = 0; c < port->class_count; c++)
        if (port->classes[c].tcp.flows ||
            class_load(port, c, COMMITTED) + class_load(port, c, EXCESS) > 0)
            busy |= 1U << c;
    return busy;
}

double port_total_load(const struct port_config *port)
{
    double load = 0;
    for (uint32_t c = 0; c < port->class_count; c++)
        load += class_load(port, c, COMMITTED) + class_load(port, c, EXCESS);
    return load;
}

double port_slot_seconds(const struct port_config *port)
{
    const double rate = port_packet_rate(port);
    return rate > 0 ? port_total_load(port) / rate : class_mean_wire_seconds(port, 0);
}

bool port_check_traffic(const struct port_config *port, struct error *error)
{
    const double load = port_total_load(port);
    if (port->traffic.arrivals == ARRIVALS_SLOTTED && load > port->traffic.inputs * (1 + 1e-12))
        return fail(error,
                    "port %s: %u slotted inputs cannot offer a load of %g; raise inputs or lower "
                    "the loads",
                    port->name, port->traffic.inputs, load);
    return true;
}

/* Walker's alias method. The weights have a mean of 1, and are used up. */
static void link_aliases(struct packet_kind kinds[], double weights[], uint32_t count)
{
    uint16_t light[MAX_KINDS], heavy[MAX_KINDS];
    uint32_t lights = 0, heavies = 0;
    for (uint32_t i = 0; i < count; i++) {
        kinds[i].alias = (uint16_t)i;
        if (weights[i] < 1)
            light[lights++] = (uint16_t)i;
        else
            heavy[heavies++] = (uint16_t)i;
    }
    while (lights && heavies) {
        const uint16_t taker = light[--lights], giver = heavy[heavies - 1];
        kinds[taker].keep = (uint32_t)(weights[taker] * 0x1p32);
        kinds[taker].alias = giver;
        weights[giver] -= 1 - weights[taker];
        if (weights[giver] < 1)
            light[lights++] = heavy[--heavies];
    }
}

static void list_kinds(struct random_source *source, const struct port_config *port,
                       double total_rate)
{
    double weights[MAX_KINDS] = {0};
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const struct size_mix *mix = &port->classes[mark_class(lane)].packet_size;
        const double rate = class_packet_rate(port, mark_class(lane), mark_colour(lane));
        for (uint32_t s = 0; s < mix->count && rate > 0; s++) {
            weights[source->kind_count] = rate * mix->sizes[s].share / total_rate;
            source->kinds[source->kind_count++] =
                (struct packet_kind){.length = mix->sizes[s].bytes, .mark = (uint8_t)lane};
        }
    }
    for (uint32_t i = 0; i < source->kind_count; i++)
        weights[i] *= source->kind_count;
    link_aliases(source->kinds, weights, source->kind_count);
}

/* Walks the inputs slot after slot. Each gap comes in as the number of idle ones to skip. */
static void skip_inputs(struct random_source *source, struct arrival arrivals[], uint32_t count)
{
    const uint64_t inputs = source->inputs;
    uint64_t input = source->input;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t step =
            1 + (uint64_t)(int64_t)(arrivals[i].gap_ns < 0x1p62 ? arrivals[i].gap_ns : 0x1p62);
        /* Dividing the step, not the sum, keeps one division from waiting for the last. */
        input += step % inputs;
        const uint64_t wraps = input >= inputs;
        input -= inputs & -wraps;
        arrivals[i].gap_ns = (double)(int64_t)(step / inputs + wraps) * source->slot_ns;
    }
    source->input = (uint32_t)input;
}

/* The sum of many exponential periods is as good as normal, and saves drawing each. */
static double many_off_periods(struct random_source *source, double expected)
{
    const double radius = sqrt(2 * random_exponential(&source->random));
    const double normal = radius * cos(2 * M_PI * random_fraction(&source->random));
    return source->off_ns * fmax(0, expected + normal * sqrt(2 * expected));
}

static double on_off_gap(struct random_source *source)
{
    enum { MANY_PERIODS = 64 };
    double gap = source->mean_gap_ns * random_exponential(&source->random);
    source->on_left_ns -= gap;
    if (source->on_left_ns < -MANY_PERIODS * source->on_ns) {
        gap += many_off_periods(source, -source->on_left_ns / source->on_ns);
        source->on_left_ns = -0x1p-1000;
    }
    while (source->on_left_ns < 0) {
        gap += source->off_ns * random_exponential(&source->random);
        source->on_left_ns += source->on_ns * random_exponential(&source->random);
    }
    return gap;
}

static void fill_gaps(struct random_source *source, struct arrival arrivals[], uint32_t count)
{
    if (source->arrivals == ARRIVALS_ON_OFF) {
        for (uint32_t i = 0; i < count; i++)
            arrivals[i].gap_ns = on_off_gap(source);
        return;
    }
    struct random random = source->random;
    const double mean =
        source->arrivals == ARRIVALS_SLOTTED ? source->inputs_per_draw : source->mean_gap_ns;
    for (uint32_t i = 0; i < count; i++)
        arrivals[i].gap_ns = mean * random_exponential(&random);
    source->random = random;
    if (source->arrivals == ARRIVALS_SLOTTED)
        skip_inputs(source, arrivals, count);
}

static void fill_times(struct random_source *source, struct arrival arrivals[], uint32_t count)
{
    uint64_t time = source->time, fraction = source->time_fraction;
    for (uint32_t i = 0; i < count; i++) {
        const double gap = arrivals[i].gap_ns < 0x1p62 ? arrivals[i].gap_ns : 0x1p62;
        const int64_t whole = (int64_t)gap;
        fraction = (uint32_t)fraction + (uint64_t)(int64_t)((gap - (double)whole) * 0x1p32);
        arrivals[i].time = time += (uint64_t)whole + (fraction >> 32);
    }
    source->time = time;
    source->time_fraction = (uint32_t)fraction;
}

static void fill_kinds(struct random_source *source, struct arrival arrivals[], uint32_t count)
{
    struct random random = source->kind_random;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t bits = random_bits(&random);
        const uint32_t column = (uint32_t)(((bits >> 32) * source->kind_count) >> 32);
        const uint32_t kept = -(uint32_t)((uint32_t)bits < source->kinds[column].keep);
        const struct packet_kind *kind =
            &source->kinds[(column & kept) | (source->kinds[column].alias & ~kept)];
        arrivals[i].length = kind->length;
        arrivals[i].mark = kind->mark;
        arrivals[i].id = (struct packet_id){.subscriber = NO_NODE};
    }
    source->kind_random = random;
}

/* Short loops let the processor work on many packets at once. */
static uint32_t fill(struct source *source, uint64_t until, struct arrival arrivals[],
                     uint32_t count)
{
    (void)until;
    fill_gaps((struct random_source *)source, arrivals, count);
    fill_times((struct random_source *)source, arrivals, count);
    fill_kinds((struct random_source *)source, arrivals, count);
    return count;
}

bool random_source_init(struct random_source *source, const struct port_config *port, uint64_t seed,
                        struct error *error)
{
    const struct traffic_config *traffic = &port->traffic;
    const double rate = port_packet_rate(port);
    if (!(rate > 0))
        return fail(error, "port %s has no traffic; give a class a load, such as load = 0.5",
                    port->name);
    if (!port_check_traffic(port, error))
        return false;

    *source = (struct random_source){.source.fill = fill,
                                     .random = random_seeded(seed),
                                     .arrivals = traffic->arrivals,
                                     .mean_gap_ns = NS_PER_SECOND / rate};
    source->kind_random = random_seeded(random_bits(&source->random));
    list_kinds(source, port, rate);
    if (traffic->arrivals == ARRIVALS_SLOTTED) {
        source->inputs = traffic->inputs;
        source->input = traffic->inputs - 1;
        source->slot_ns = port_slot_seconds(port) * NS_PER_SECOND;
        source->inputs_per_draw = -1 / log1p(-fmin(1, port_total_load(port) / traffic->inputs));
    } else if (traffic->arrivals == ARRIVALS_ON_OFF) {
        source->on_ns = traffic->on_time_s * NS_PER_SECOND;
        source->off_ns = traffic->off_time_s * NS_PER_SECOND;
        source->mean_gap_ns *= source->on_ns / (source->on_ns + source->off_ns);
        source->on_left_ns = source->on_ns * random_exponential(&source->random);
    }
    return true;
}
