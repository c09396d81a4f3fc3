/*
 * The config as understood (docs/config.md). A port may be copied and changed freely, but it points
 * into tables that its config owns, and so must not outlive that.
 */
#pragma once

#include <stddef.h>

#include "dataplane/base/error.h"
#include "dataplane/packet/classifier.h"
#include "dataplane/packet/meter.h"
#include "dataplane/packet/rewrite.h"

enum {
    MAX_PORTS = 32,
    MAX_NAME = 64,
    MAX_VALUE = 1024,
    MAX_SIZES = 32,
    MAX_HOST_RULES = 16,
    MAX_CONFIG_BYTES = 1 << 20,
    MIN_FRAME = 60,
    MAX_MODELLED_FRAME = 16384,
    MAX_XDP_MTU = 3046,
    MAX_TCP_FLOWS = 1000000,
};

/* Frame sizes without the FCS; the shares are of packets, and add up to 1. */
struct size_mix {
    uint32_t count;
    struct {
        uint32_t bytes;
        double share;
    } sizes[MAX_SIZES];
};

/* With RATE_NONE, a fraction of the port's rate; else wire bits or packets a second. */
struct load {
    double value;
    enum rate_unit unit;
};

enum tcp_kind { TCP_CUBIC, TCP_RENO, TCP_BBR, TCP_KINDS };

/* Senders that react. What is given overrides what a fit has measured. */
struct tcp_config {
    uint32_t flows;
    double transfer_bytes;          /* 0: the class's load does not react */
    double least_rtt_s, most_rtt_s; /* 0 if not given */
    double shares[TCP_KINDS];       /* of the flows; they add up to 1 */
    bool ecn;
    bool flows_given, kind_given, ecn_given;
};

struct class_config {
    char name[MAX_NAME];
    uint32_t line;

    struct class_match match; /* its prefixes and ports are in the port's `endpoints` */
    bool is_default;          /* as written; see the port's `default_class` */
    struct meter_config meter;
    uint32_t threshold;  /* or NO_THRESHOLD */
    uint32_t impatience; /* 0 for none, as for the next two */
    uint32_t reserve;
    uint32_t loss_priority;

    /* 0 where not given. */
    uint32_t weight;
    struct rate max_rate;
    struct limit limit;
    enum queue_kind queue;
    double target_s, interval_s, l4s_threshold_s;
    bool ecn, exempt;
    struct remark remark[COLOURS];

    struct load load[COLOURS];
    struct size_mix packet_size; /* the port's, unless the class sets its own */
    struct tcp_config tcp;

    /* Targets; 0 for none. */
    double max_loss[COLOURS];
    double max_wait_s, max_p99_wait_s;
};

enum arrivals { ARRIVALS_POISSON, ARRIVALS_SLOTTED, ARRIVALS_ON_OFF };
enum service { SERVICE_PACKETS, SERVICE_EXPONENTIAL };

struct traffic_config {
    uint32_t line; /* 0 without a section, as for a port's implied class */
    enum arrivals arrivals;
    uint32_t inputs; /* slotted: the N of an N x N switch */
    /* On/off: means of exponential periods. All classes are on together, and Poisson while on. */
    double on_time_s, off_time_s;
    enum service service;
    struct size_mix packet_size;
};

/* Traffic that an XDP port leaves to the kernel. */
struct host_rule {
    enum { HOST_ARP, HOST_LLDP, HOST_ND, HOST_IPV4, HOST_IPV6, HOST_TCP, HOST_UDP } kind;
    uint16_t port;       /* a destination port */
    uint8_t address[16]; /* a destination address */
};

enum direction { DIRECTION_DOWN, DIRECTION_UP, DIRECTIONS };
enum subscriber_mode { SUBSCRIBERS_SHAPE, SUBSCRIBERS_POLICE };

struct port_config {
    char name[MAX_NAME];
    uint32_t line;

    char device[MAX_VALUE];         /* empty if not given */
    int32_t forward;                /* the index of the port by which arrivals leave, or -1 */
    uint32_t mtu, rx_ring, tx_ring; /* 0: the forwarder chooses */
    uint32_t rx_queues;
    bool promiscuous;
    bool follow_link;
    bool kernel_drop;
    uint32_t host_rule_count;
    struct host_rule host_rules[MAX_HOST_RULES];

    /* The rest is about packets that leave by this port. */
    struct rate rate; /* RATE_NONE: the link's speed */
    int32_t overhead;
    uint32_t buffer;     /* 0: packets pass straight through, and there are no classes */
    uint32_t max_buffer; /* 0 if not given; see port_max_buffer */
    enum pushout pushout;
    enum scheduler scheduler;
    uint32_t class_count;
    uint32_t default_class; /* takes what matches no class */
    struct class_config classes[MAX_CLASSES];
    const struct endpoints *endpoints; /* NULL unless a class has source, destination or ports */
    struct traffic_config traffic;
    double min_use; /* a target; 0 for none */

    const struct subscribers *subscribers; /* or NULL */
    enum direction direction;
    enum subscriber_mode subscriber_mode;
    double subscriber_burst_s;
};

/* A file that a config names, by the name that it uses. */
struct named_file {
    const char *name, *text;
};

struct config {
    char *origin; /* the file's name, for messages */
    char *text;   /* the source in UTF-8, with its comments and layout */
    char *folder; /* absolute; the names of files start from here */
    size_t file_count;
    struct named_file *files;
    size_t subscriber_files[MAX_PORTS]; /* for a port with subscribers, which of those it is */
    struct held_part *parts;            /* the files' texts, and the tables that ports point to */
    uint32_t port_count;
    struct port_config ports[MAX_PORTS];
};

/* Only `origin` is needed. */
struct config_source {
    const char *origin;
    const char *text;               /* else `origin` is read */
    const char *folder;             /* else that of `origin` */
    const struct named_file *files; /* are taken in place of those on the disk */
    size_t file_count;
    const struct config *previous; /* shares its tables, where they would come out the same */
    /* Hears of each fault in a subscriber file; `error` has room for only a few. */
    void (*fault)(void *context, const char *text);
    void *context;
};

/* These return NULL, with "file:line: ..." in `error`, unless the whole config is valid. */
struct config *config_load(const struct config_source *source, struct error *error);
struct config *config_read(const char *path, struct error *error);
struct config *config_parse(const char *text, const char *origin, struct error *error);

/*
 * A new config with assignments made in its text: "wan.buffer=128", "wan.video.threshold=40",
 * "wan.traffic.arrivals=poisson". The port may be left out where only one has a buffer, and an
 * empty value removes the key. Comments and layout stay. A file is read again only if an
 * assignment names it. "wan.subscribers.NAME.COLUMN=VALUE" sets a cell in the text of the
 * subscriber file, and "wan.subscribers.NAME=" removes a row.
 */
struct config *config_edit(const struct config *config, const char *const assignments[],
                           size_t count, struct error *error);

/*
 * Writes the config so that it reads the same from `path`. A file that it names, and that is not
 * the same as seen from there, is written beside it under a name of its own, and `note` is told.
 */
bool config_write(const struct config *config, const char *path,
                  void (*note)(void *context, const char *text), void *context,
                  struct error *error);

void config_free(struct config *config);
void config_free_pointee(struct config **config);
#define AUTO_CONFIG __attribute__((cleanup(config_free_pointee)))

/* Calls `warn` with "file:line: ..." for each setting that is valid but probably unwanted. */
void config_warnings(const struct config *config, void (*warn)(void *context, const char *text),
                     void *context);

/* Names ignore letter case. -1 if there is none. */
int32_t config_find_port(const struct config *config, const char *name);
int32_t port_find_class(const struct port_config *port, const char *name);

/* The port that a section or an assignment means by `name`, which may be NULL; else -1. */
int32_t config_resolve_port(const struct config *config, const char *name, struct error *error);

extern const char *const colour_names[COLOURS];
extern const char *const pushout_names[], *const scheduler_names[];
extern const char *const arrivals_names[], *const service_names[];
extern const char *const queue_names[], *const tcp_names[];
extern const char *const direction_names[], *const subscriber_mode_names[];
