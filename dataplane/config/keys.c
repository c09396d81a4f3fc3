#include "dataplane/config/keys.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/suggest.h"
#include "dataplane/base/util.h"
#include "dataplane/config/lists.h"
#include "dataplane/config/tcp_keys.h"
#include "dataplane/config/units.h"
#include "dataplane/packet/filter.h"

_Static_assert((int)MAX_FILTER >= (int)MAX_VALUE, "any value fits a filter");

const char *const colour_names[COLOURS] = {"committed", "excess"};
const char *const pushout_names[] = {"off", "oldest", "newest", NULL};
const char *const scheduler_names[] = {"fifo", "strict", "impatience", NULL};
const char *const arrivals_names[] = {"poisson", "slotted", "on-off", NULL};
const char *const service_names[] = {"packets", "exponential", NULL};
const char *const queue_names[] = {"fifo", "codel", "fq-codel", NULL};
const char *const direction_names[] = {"down", "up", NULL};
const char *const subscriber_mode_names[] = {"shape", "police", NULL};
static const char *const switch_names[] = {"off", "on", "no", "yes", "false", "true", NULL};

#define PARSER(name)                                                                             \
    static bool name(                                                                            \
        const struct key *key __attribute__((unused)), const char *text __attribute__((unused)), \
        void *field __attribute__((unused)), struct error *error __attribute__((unused)))

PARSER(as_count)
{
    uint64_t value = 0;
    const bool read = parse_count(text, key->least, key->most, &value, error);
    *(uint32_t *)field = (uint32_t)value;
    return read;
}

PARSER(as_bytes)
{
    uint64_t value = 0;
    const bool read = parse_bytes(text, key->least, key->most, &value, error);
    *(uint32_t *)field = (uint32_t)value;
    return read;
}

/* A time becomes bytes once the meter's rate is known. */
PARSER(as_burst)
{
    double seconds = 0;
    struct error unused;
    return as_bytes(key, text, field, error) ||
           (parse_seconds(text, &seconds, &unused) && seconds > 0) ||
           fail(error, "%s; or a time, such as 200 ms", error->text);
}

/* The shortest frame must still take some time on the wire. */
PARSER(as_overhead)
{
    const bool negative = *text == '-';
    uint64_t size = 0;
    const bool read =
        parse_bytes(text + negative, 0, negative ? MIN_FRAME - 1 : key->most, &size, error);
    *(int32_t *)field = negative ? -(int32_t)size : (int32_t)size;
    return read || (negative && fail(error, "cannot use '%s'; give %d to %u bytes", text,
                                     1 - MIN_FRAME, key->most));
}

PARSER(as_limit)
{
    return parse_limit(text, field, error);
}

PARSER(as_transfer)
{
    uint64_t bytes = 0;
    const bool read = parse_bytes(text, 1, UINT64_C(1000000000000), &bytes, error);
    *(double *)field = (double)bytes;
    return read;
}

static bool same_letters(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "-_/ ");
        b += strspn(b, "-_/ ");
        if (tolower((unsigned char)*a) != *b || !*b)
            return !*a && !*b;
    }
}

PARSER(as_word)
{
    struct suggestion suggestion = {.typed = text};
    char choices[128] = "write one of:";
    for (uint32_t i = 0; key->words[i]; i++) {
        if (same_letters(text, key->words[i])) {
            *(uint32_t *)field = i;
            return true;
        }
        suggest(&suggestion, key->words[i]);
        const size_t used = strlen(choices);
        snprintf(choices + used, sizeof choices - used, "%s %s", i ? "," : "", key->words[i]);
    }
    return fail(error, "unknown value '%s'; %s", text,
                suggestion_advice(&suggestion, choices).text);
}

PARSER(as_switch)
{
    uint32_t word = 0;
    const bool read = as_word(key, text, &word, error);
    *(bool *)field = word % 2;
    return read;
}

PARSER(as_text)
{
    snprintf(field, MAX_VALUE, "%s", text);
    return true;
}

/* A port may be named before it is defined, so the reader looks the name up at the end. */
PARSER(as_port_name)
{
    return strlen(text) < MAX_NAME || fail(error, "no port has so long a name; check it");
}

/* Tables are built from all of a port's values at once, and from the files that they name. */
PARSER(as_table)
{
    return true;
}

PARSER(as_filter)
{
    struct bpf_program program;
    if (!filter_compile(text, &program, error))
        return false;
    pcap_freecode(&program);
    return as_text(key, text, field, error);
}

PARSER(as_rate)
{
    return parse_rate(text, field, error);
}

PARSER(as_bit_rate)
{
    return parse_rate(text, field, error) &&
           (((struct rate *)field)->unit == RATE_BITS ||
            fail(error, "a meter counts bytes; give a rate in bits, such as 20 Mbit/s"));
}

PARSER(as_load)
{
    struct load *load = field;
    struct rate rate;
    if (parse_fraction(text, &load->value, error))
        return load->value <= 1e6 || fail(error,
                                          "'%s' has no unit, so it is a fraction of the "
                                          "port's rate, and far too large; add a unit",
                                          text);
    /* No port may have a rate of 0, but a class may expect one. */
    if (text[0] == '0' && isalpha((unsigned char)text[strspn(text, "0. ")]))
        return true;
    if (!parse_rate(text, &rate, error))
        return false;
    *load = (struct load){rate_per_second(rate), rate.unit};
    return true;
}

PARSER(as_probability)
{
    double *value = field;
    return parse_fraction(text, value, error) &&
           ((*value > 0 && *value <= 1) ||
            fail(error, "'%s' is out of range; give a fraction above 0 and up to 1, such as 1e-6",
                 text));
}

PARSER(as_time)
{
    return parse_seconds(text, field, error) &&
           (*(double *)field > 0 || fail(error, "'%s' is no time at all; give one above 0", text));
}

PARSER(as_set)
{
    return parse_set(text, key->most + 1, field, error);
}

PARSER(as_remark)
{
    return parse_remark(text, key->most == EXCESS, field, error);
}

PARSER(as_round_trips)
{
    return parse_round_trips(text, field, error);
}

PARSER(as_tcp_mix)
{
    return parse_tcp_mix(text, field, error);
}

PARSER(as_size_mix)
{
    return parse_size_mix(text, field, error);
}

PARSER(as_host_rules)
{
    return parse_host_rules(text, field, error);
}

#define PORT(key, parser, field)                               \
    .section = SECTION_PORT, .name = (key), .parse = (parser), \
    .offset = offsetof(struct port_config, field)
#define CLASS(key, parser, field)                               \
    .section = SECTION_CLASS, .name = (key), .parse = (parser), \
    .offset = offsetof(struct class_config, field)
#define TRAFFIC(key, parser, field)                               \
    .section = SECTION_TRAFFIC, .name = (key), .parse = (parser), \
    .offset = offsetof(struct traffic_config, field)

const struct key config_keys[] = {
    {PORT("device", as_text, device)},
    {PORT("forward", as_port_name, forward)},
    {PORT("rate", as_rate, rate)},
    {PORT("buffer", as_count, buffer), .least = 1, .most = MAX_BUFFER},
    {PORT("max-buffer", as_count, max_buffer), .least = 1, .most = MAX_BUFFER},
    {PORT("overhead", as_overhead, overhead), .most = 4096},
    {PORT("pushout", as_word, pushout), .words = pushout_names},
    {PORT("scheduler", as_word, scheduler), .words = scheduler_names},
    {PORT("mtu", as_bytes, mtu), .least = 68, .most = MAX_MODELLED_FRAME},
    {PORT("rx-ring", as_count, rx_ring), .least = 16, .most = 32768},
    {PORT("tx-ring", as_count, tx_ring), .least = 16, .most = 32768},
    {PORT("rx-queues", as_count, rx_queues), .least = 1, .most = 16},
    {PORT("promiscuous", as_switch, promiscuous), .words = switch_names},
    {PORT("kernel-drop", as_switch, kernel_drop), .words = switch_names},
    {.section = SECTION_PORT, .name = "host", .parse = as_host_rules},
    {PORT("follow-link", as_switch, follow_link), .words = switch_names},
    {PORT("subscribers", as_table, subscribers)},
    {PORT("direction", as_word, direction), .words = direction_names},
    {PORT("subscriber-mode", as_word, subscriber_mode), .words = subscriber_mode_names},
    {PORT("subscriber-burst", as_time, subscriber_burst_s)},
    {PORT("min-use", as_probability, min_use)},

    {CLASS("dscp", as_set, match.dscp), .most = 63},
    {CLASS("excess-dscp", as_set, match.excess_dscp), .most = 63},
    {CLASS("pcp", as_set, match.pcp), .most = 7},
    {CLASS("exp", as_set, match.exp), .most = 7},
    {CLASS("vlan", as_set, match.vlan), .most = VLAN_IDS - 1},
    {CLASS("match", as_filter, match.filter)},
    {CLASS("source", as_table, match)},
    {CLASS("destination", as_table, match)},
    {CLASS("ports", as_table, match)},
    {CLASS("control", as_switch, match.control), .words = switch_names},
    {CLASS("default", as_switch, is_default), .words = switch_names},
    {CLASS("cir", as_bit_rate, meter.cir)},
    {CLASS("cbs", as_burst, meter.cbs), .most = UINT32_MAX},
    {CLASS("ebs", as_burst, meter.ebs), .most = UINT32_MAX},
    {CLASS("pir", as_bit_rate, meter.pir)},
    {CLASS("pbs", as_burst, meter.pbs), .least = 1, .most = UINT32_MAX},
    {CLASS("threshold", as_count, threshold), .most = MAX_BUFFER},
    {CLASS("impatience", as_count, impatience), .least = 1, .most = 1000000000},
    {CLASS("reserve", as_count, reserve), .most = MAX_BUFFER},
    {CLASS("loss-priority", as_count, loss_priority), .least = 1, .most = 1000000},
    {CLASS("weight", as_count, weight), .least = 1, .most = MAX_WEIGHT},
    {CLASS("max-rate", as_rate, max_rate)},
    {CLASS("limit", as_limit, limit)},
    {CLASS("queue", as_word, queue), .words = queue_names},
    {CLASS("target", as_time, target_s)},
    {CLASS("interval", as_time, interval_s)},
    {CLASS("ecn", as_switch, ecn), .words = switch_names},
    {CLASS("l4s-threshold", as_time, l4s_threshold_s)},
    {CLASS("remark", as_remark, remark[COMMITTED]), .most = COMMITTED},
    {CLASS("excess-remark", as_remark, remark[EXCESS]), .most = EXCESS},
    {CLASS("exempt", as_switch, exempt), .words = switch_names},
    {CLASS("load", as_load, load[COMMITTED])},
    {CLASS("excess-load", as_load, load[EXCESS])},
    {CLASS("packet-size", as_size_mix, packet_size)},
    {CLASS("tcp-flows", as_count, tcp.flows), .most = MAX_TCP_FLOWS},
    {CLASS("tcp-transfer", as_transfer, tcp.transfer_bytes)},
    {CLASS("tcp-rtt", as_round_trips, tcp)},
    {CLASS("tcp", as_tcp_mix, tcp)},
    {CLASS("tcp-ecn", as_switch, tcp.ecn), .words = switch_names},
    {CLASS("max-loss", as_probability, max_loss[COMMITTED])},
    {CLASS("max-excess-loss", as_probability, max_loss[EXCESS])},
    {CLASS("max-wait", as_time, max_wait_s)},
    {CLASS("max-p99-wait", as_time, max_p99_wait_s)},

    {TRAFFIC("arrivals", as_word, arrivals), .words = arrivals_names},
    {TRAFFIC("inputs", as_count, inputs), .least = 1, .most = 65536},
    {TRAFFIC("on-time", as_time, on_time_s)},
    {TRAFFIC("off-time", as_time, off_time_s)},
    {TRAFFIC("packet-size", as_size_mix, packet_size)},
    {TRAFFIC("service", as_word, service), .words = service_names},
};
const size_t config_key_count = COUNT_OF(config_keys);
_Static_assert(COUNT_OF(config_keys) <= MAX_KEYS, "raise MAX_KEYS");

const struct key *key_find(enum section section, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    const struct key *elsewhere = NULL;
    for (const struct key *key = config_keys; key < config_keys + config_key_count; key++) {
        const bool named = strcmp(key->name, name) == 0;
        if (key->section != section)
            elsewhere = named ? key : elsewhere;
        else if (named)
            return key;
        else
            suggest(&suggestion, key->name);
    }
    if (elsewhere)
        error_format(error, "'%s' is not a key of a [%s] section; it belongs in a [%s] section",
                     name, section_names[section], section_names[elsewhere->section]);
    else
        error_format(error, "unknown key '%s' in a [%s] section; %s", name, section_names[section],
                     suggestion_advice(&suggestion, "see man 5 weir.conf for the keys").text);
    return NULL;
}
