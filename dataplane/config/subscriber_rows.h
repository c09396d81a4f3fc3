/* What each row of a subscriber file says, before the rows are joined into a tree. */
#pragma once

#include "dataplane/config/subscribers.h"

struct subscriber_row {
    uint32_t line;   /* 0 for a name that is only mentioned, as a parent */
    uint32_t parent; /* a name's id, or NO_NAME */
    uint64_t min_bps, max_bps;
    bool matches; /* it has an address or a VLAN */
};

struct prefix_list {
    struct prefix *prefixes; /* sorted; each one's value is a name's id */
    uint32_t count, capacity;
};

struct subscriber_rows {
    const char *origin;
    struct names names;
    struct subscriber_row *rows; /* by name id */
    uint32_t capacity;
    struct prefix_list addresses, vlans;
    struct notes faults, warnings;
};

/* False if a fault ended the reading early, so that rows may be missing. */
bool subscriber_rows_read(struct subscriber_rows *rows, const char *text, const char *origin,
                          enum direction direction);
void subscriber_rows_free(struct subscriber_rows *rows);

/* The id of a name, which gets an empty row if it is new. */
uint32_t subscriber_rows_id(struct subscriber_rows *rows, const char *name);

#define row_fault(rows, line, ...) notes_add(&(rows)->faults, (rows)->origin, line, __VA_ARGS__)
#define row_warning(rows, line, ...) notes_add(&(rows)->warnings, (rows)->origin, line, __VA_ARGS__)
