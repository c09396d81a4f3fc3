#include "control/traffic/trace/headings.h"

#include <ctype.h>
#include <string.h>

#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"
#include "dataplane/packet/headers.h"

const char *const role_names[ROLES] = {"time",
                                       "length",
                                       "class",
                                       "colour",
                                       "flow",
                                       "ecn",
                                       "subscriber",
                                       "gap",
                                       "date",
                                       "fraction",
                                       "direction",
                                       "dscp",
                                       "tos",
                                       "vlan",
                                       "pcp",
                                       "source",
                                       "destination",
                                       "source-port",
                                       "destination-port",
                                       "protocol"};

enum { LONGEST_WORD = 30 };

/* What a word says of its column. */
enum {
    TIME = 1 << 0,
    UNIT = 1 << 1,
    DATE = 1 << 2,
    GAP = 1 << 3,
    LENGTH = 1 << 4,
    FRAME = 1 << 5,
    CAPTURED = 1 << 6,
    IP = 1 << 7,
    PAYLOAD = 1 << 8,
    TCP = 1 << 9,
    UDP = 1 << 10,
    CLASS = 1 << 11,
    COLOUR = 1 << 12,
    FLOW = 1 << 13,
    ECN = 1 << 14,
    SUBSCRIBER = 1 << 15,
    DIRECTION = 1 << 16,
    DSCP = 1 << 17,
    TOS = 1 << 18,
    VLAN = 1 << 19,
    PCP = 1 << 20,
    FROM = 1 << 21,
    TO = 1 << 22,
    PORT = 1 << 23,
    PROTOCOL = 1 << 24,
    PACKETS = 1 << 25,
    PROSE = 1 << 26,
    SERIAL = 1 << 27,
    FOREIGN = 1 << 28, /* of something else than an arrival */
    FILLER = 1 << 29,
    UNKNOWN = 1 << 30,
};

static const struct {
    const char *spellings;
    uint32_t kinds;
} vocabulary[] = {
    {"|t|ts|tv|time|times|timestamp|timestamps|tstamp|stamp|arrival|arrivals|arrived|epoch|clock|"
     "elapsed|relative|rel|zeit|uhrzeit|zeitstempel|temps|heure|horodatage|tiempo|hora|tempo|tijd|"
     "tid|czas|время|Время|时间|時間|시간|",
     TIME},
    {"|date|day|datum|fecha|", DATE},
    {"|gap|gaps|delta|dt|diff|iat|ipg|inter|previous|prev|last|spacing|Δt|", GAP},
    {"|length|lengths|len|size|sizes|sz|bytes|byte|nbytes|octets|länge|laenge|größe|groesse|"
     "longueur|taille|longitud|tamaño|comprimento|lunghezza|lengte|długość|длина|Длина|长度|長さ|"
     "길이|",
     LENGTH},
    {"|frame|wire|orig|original|l2|displayed|", FRAME},
    {"|cap|capture|captured|incl|included|snap|stored|", CAPTURED},
    {"|ip|ipv4|ipv6|l3|total|tot|", IP},
    {"|payload|data|segment|l4|", PAYLOAD},
    {"|plen|", PAYLOAD | LENGTH},
    {"|tcp|", TCP},
    {"|udp|", UDP},
    {"|class|klasse|classe|clase|", CLASS},
    {"|colour|color|farbe|couleur|", COLOUR},
    {"|flow|stream|connection|conn|", FLOW},
    {"|ecn|congestion|", ECN},
    {"|subscriber|", SUBSCRIBER},
    {"|direction|dir|pkttype|", DIRECTION},
    {"|dscp|codepoint|", DSCP},
    {"|tos|ds|dsfield|tclass|differentiated|", TOS},
    {"|vlan|vid|", VLAN},
    {"|pcp|cos|", VLAN | PCP},
    {"|priority|prio|", PCP},
    {"|source|src|saddr|quelle|", FROM},
    {"|destination|dest|dst|daddr|ziel|", TO},
    {"|port|", PORT},
    {"|sport|", FROM | PORT},
    {"|dport|", TO | PORT},
    {"|protocol|protocols|proto|nxt|protokoll|", PROTOCOL},
    {"|packets|pkts|frames|", PACKETS},
    {"|info|note|notes|comment|comments|summary|description|remark|", PROSE},
    {"|no|nr|num|number|n|id|idx|index|seq|row|count|unnamed|", SERIAL},
    {"|rtt|ttl|live|wait|delay|latency|jitter|duration|response|service|departure|end|shift|ref|"
     "zone|invalid|hdr|header|window|win|mss|mtu|options|flags|checksum|analysis|cumulative|cum|"
     "queue|buffer|per|rate|mean|avg|max|mac|eth|hw|dns|http|tls|quic|rtp|ntp|icmp|arp|mpls|"
     "interface|ifindex|ack|type|",
     FOREIGN},
    {"|and|in|of|on|at|or|the|into|from|since|first|start|beginning|reference|file|ws|col|utc|"
     "local|abs|absolute|unix|rx|recv|received|packet|pkt|paket|b|name|value|field|services|"
     "traffic|qos|diffserv|addr|address|host|hash|sll|explicit|notification|frac|fraction|",
     FILLER},
};

static const struct {
    const char *spellings;
    int64_t ns;
} units[] = {
    {"|ns|nsec|nsecs|nano|nanos|nanosec|nanosecond|nanoseconds|", 1},
    {"|us|µs|μs|usec|usecs|µsec|μsec|micro|micros|microsec|microsecond|microseconds|", 1000},
    {"|ms|msec|msecs|milli|millis|millisec|millisecond|milliseconds|", 1000000},
    {"|s|sec|secs|second|seconds|sekunden|secondes|segundos|", NS_PER_SECOND},
    {"|min|mins|minutes|", 60 * NS_PER_SECOND},
    {"|h|hours|", 3600 * NS_PER_SECOND},
    {"|days|", 86400 * NS_PER_SECOND},
};

/* A word in small letters between bars. Headings are many and mostly unknown, so this is quick. */
struct key {
    char text[LONGEST_WORD + 3];
};

static struct key key_of(const char *word, size_t length)
{
    struct key key = {"|"};
    for (size_t i = 0; i < length; i++)
        key.text[i + 1] = (char)tolower((unsigned char)word[i]);
    key.text[length + 1] = '|';
    return key;
}

static int64_t unit_of(const struct key *key)
{
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strstr(units[i].spellings, key->text))
            return units[i].ns;
    return 0;
}

int64_t time_unit_named(const char *word)
{
    const struct key key = key_of(word, strnlen(word, LONGEST_WORD));
    return strchr(word, '|') ? 0 : unit_of(&key);
}

const char *time_unit_name(int64_t unit_ns)
{
    static const char *const names[] = {"nanoseconds", "microseconds", "milliseconds", "seconds",
                                        "minutes",     "hours",        "days"};
    size_t i = 0;
    while (i + 1 < COUNT_OF(names) && time_unit_named(names[i]) != unit_ns)
        i++;
    return names[i];
}

struct words {
    uint32_t kinds;
    int64_t unit_ns;
};

static struct words both(struct words a, struct words b)
{
    /* Of "micro seconds", the smaller counts. */
    const bool first = a.unit_ns && (!b.unit_ns || a.unit_ns < b.unit_ns);
    return (struct words){a.kinds | b.kinds, first ? a.unit_ns : b.unit_ns};
}

static struct words look_up(const char *text, size_t length)
{
    const struct key key = key_of(text, length);
    for (size_t i = 0; i < COUNT_OF(vocabulary); i++)
        if (strstr(vocabulary[i].spellings, key.text))
            return (struct words){vocabulary[i].kinds, 0};
    const int64_t unit_ns = unit_of(&key);
    return (struct words){unit_ns ? UNIT : UNKNOWN, unit_ns};
}

/* A word, or two that were run together, as in "pktlen". */
static struct words read_compound(const char *text, size_t length)
{
    struct words words = look_up(text, length);
    for (size_t cut = 2; words.kinds & UNKNOWN && cut + 2 <= length; cut++)
        if (!((words = look_up(text, cut)).kinds & UNKNOWN))
            words = both(words, look_up(text + cut, length - cut));
    return words.kinds & UNKNOWN ? (struct words){UNKNOWN, 0} : words;
}

static bool is_in_word(char c)
{
    return isalnum((unsigned char)c) || c & 0x80;
}

static struct words read_words(const char *text)
{
    struct words words = {0};
    for (const char *at = text; *at && at < text + 100;) {
        size_t length = 0, hump = 1;
        while (length < LONGEST_WORD && is_in_word(at[length]))
            length++;
        while (hump < length &&
               !(islower((unsigned char)at[hump - 1]) && isupper((unsigned char)at[hump])))
            hump++;
        struct words next = length ? read_compound(at, length) : (struct words){0};
        if (next.kinds & UNKNOWN && hump < length)
            next = read_compound(at, length = hump);
        words = both(words, next);
        at += length ? length : 1;
    }
    return words;
}

static const char PART[] = "may not be the length of the whole frame";

/* The first rule counts whose heading has all of one set of words, and none of another. */
static const struct rule {
    uint32_t all, none;
    enum role role;
    uint32_t rank, left_out;
    const char *doubt;
} rules[] = {
    {FOREIGN, 0, ROLE_OTHER, 0, 0, NULL},
    {PROSE, 0, ROLE_OTHER, 0, 0, NULL},
    {PACKETS, TIME | GAP | LENGTH, ROLE_PACKETS, 0, 0, NULL},
    {DSCP, 0, ROLE_DSCP, 1, 0, NULL},
    {ECN, UNKNOWN, ROLE_ECN, 1, 0, NULL},
    {TOS, UNKNOWN, ROLE_TOS, 1, 0, NULL},
    {GAP | CAPTURED, LENGTH, ROLE_GAP, 1, 0, "also counts from packets that a display filter hid"},
    {GAP, LENGTH | TCP | UDP | SERIAL, ROLE_GAP, 2, 0, NULL},
    {TIME, LENGTH | TCP | UDP | FLOW | GAP, ROLE_TIME, 3, 0, NULL},
    {UNIT, ~(uint32_t)(UNIT | FILLER | FRAME | CAPTURED), ROLE_TIME, 2, 0, NULL},
    {DATE, UNKNOWN, ROLE_DATE, 1, 0, NULL},
    {LENGTH | UNIT, 0, ROLE_OTHER, 0, 0, NULL},
    {LENGTH | FLOW, 0, ROLE_OTHER, 0, 0, NULL},
    {LENGTH | TCP, 0, ROLE_LENGTH, 1, 0, PART},
    {LENGTH | UDP, 0, ROLE_LENGTH, 1, 0, PART},
    {LENGTH | IP | PAYLOAD, 0, ROLE_LENGTH, 2, 14 + IPV6_HEADER,
     "counts IPv6's payload, so 54 bytes are added"},
    {LENGTH | PAYLOAD, 0, ROLE_LENGTH, 1, 0, PART},
    {LENGTH | CAPTURED, 0, ROLE_LENGTH, 3, 0, "is less than the frame's where a capture cut it"},
    {LENGTH | FRAME, 0, ROLE_LENGTH, 5, 0, NULL},
    {LENGTH | IP, 0, ROLE_LENGTH, 2, 14, "counts the IP packet, so 14 bytes are added"},
    {LENGTH, 0, ROLE_LENGTH, 4, 0, NULL},
    {CLASS, UNKNOWN, ROLE_CLASS, 1, 0, NULL},
    {COLOUR, UNKNOWN, ROLE_COLOUR, 1, 0, NULL},
    {SUBSCRIBER, UNKNOWN, ROLE_SUBSCRIBER, 1, 0, NULL},
    {DIRECTION, UNKNOWN, ROLE_DIRECTION, 1, 0, NULL},
    {FLOW, UNKNOWN | IP, ROLE_FLOW, 1, 0, NULL},
    {VLAN | PCP, UNKNOWN, ROLE_PCP, 1, 0, NULL},
    {VLAN, UNKNOWN, ROLE_VLAN, 1, 0, NULL},
    {FROM | PORT, UNKNOWN, ROLE_SOURCE_PORT, 1, 0, NULL},
    {TO | PORT, UNKNOWN, ROLE_DESTINATION_PORT, 1, 0, NULL},
    {FROM, UNKNOWN, ROLE_SOURCE, 1, 0, NULL},
    {TO, UNKNOWN, ROLE_DESTINATION, 1, 0, NULL},
    {PROTOCOL, UNKNOWN, ROLE_PROTOCOL, 1, 0, NULL},
    {UNKNOWN, IP | TCP | UDP | VLAN | PORT | SERIAL, ROLE_UNKNOWN, 0, 0, NULL},
    {0, 0, ROLE_OTHER, 0, 0, NULL},
};

struct heading heading_read(const char *text)
{
    struct words words = read_words(text);
    if (strcmp(text, "frame.time_delta") == 0)
        words.kinds |= CAPTURED;
    if (is_spelt("|type of service|type_of_service|", text))
        words.kinds = TOS;
    const struct rule *rule = rules;
    while ((words.kinds & rule->all) != rule->all || words.kinds & rule->none)
        rule++;
    /* tshark joins the values of a field that a packet has twice, as in a tunnel. */
    const bool is_field = strchr(text, '.') && islower((unsigned char)*text) &&
                          !(words.kinds & (FRAME | TIME)) && !strchr(text, ' ');
    const bool has_unknown = words.kinds & UNKNOWN;
    return (struct heading){
        .role = rule->role,
        .rank = has_unknown ? rule->rank : rule->rank + 10,
        .unit_ns = words.unit_ns,
        .left_out = rule->left_out,
        .protocol = words.kinds & TCP   ? PROTOCOL_TCP
                    : words.kinds & UDP ? PROTOCOL_UDP
                                        : 0,
        .is_list = is_field || words.kinds & PROSE,
        .is_prose = words.kinds & PROSE,
        .doubt = rule->doubt || !has_unknown ? rule->doubt : "has words that are not understood"};
}
