/* What a column of a text trace holds, going by the words in its heading. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A file without headings has the columns up to ROLE_SUBSCRIBER, in this order. */
enum role {
    ROLE_TIME,
    ROLE_LENGTH,
    ROLE_CLASS,
    ROLE_COLOUR,
    ROLE_FLOW,
    ROLE_ECN,
    ROLE_SUBSCRIBER,
    ROLE_GAP,      /* the time since the packet before */
    ROLE_DATE,     /* the day of a clock time */
    ROLE_FRACTION, /* the part of a second that the time leaves out */
    ROLE_DIRECTION,
    /* Fields of the packet's headers. */
    ROLE_DSCP,
    ROLE_TOS,
    ROLE_VLAN,
    ROLE_PCP,
    ROLE_SOURCE,
    ROLE_DESTINATION,
    ROLE_SOURCE_PORT,
    ROLE_DESTINATION_PORT,
    ROLE_PROTOCOL,
    ROLES,
    /* These are not read. */
    ROLE_PACKETS = ROLES, /* a count, so that a row is more than one packet */
    ROLE_OTHER,
    ROLE_UNKNOWN,
};

enum { PLAIN_COLUMNS = ROLE_SUBSCRIBER + 1 };

extern const char *const role_names[ROLES];

struct heading {
    enum role role;
    uint32_t rank;     /* of two columns with one role, the higher is the better */
    int64_t unit_ns;   /* 0 if it names none */
    uint32_t left_out; /* the bytes of a frame that this length does not count */
    uint32_t protocol; /* the transport protocol that it names, or 0 */
    bool is_list;      /* its cells may hold separators, quoted or not */
    bool is_prose;
    const char *doubt; /* why it may not be what it is taken for; or NULL */
};

struct heading heading_read(const char *text);

/* Nanoseconds in "ms", "seconds" and so on; 0 for any other word. */
int64_t time_unit_named(const char *word);
const char *time_unit_name(int64_t unit_ns);
