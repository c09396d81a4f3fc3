/* Text traces: SECONDS [LENGTH [CLASS [committed|excess]]], as people and spreadsheets save them.
 */
#pragma once

#include "control/traffic/trace/packet.h"
#include "dataplane/base/lines.h"

enum trace_column { COLUMN_TIME, COLUMN_LENGTH, COLUMN_CLASS, COLUMN_COLOUR, COLUMNS };

#define NO_LENGTH UINT32_MAX

struct text_record {
    int64_t time;    /* ns */
    uint32_t length; /* or NO_LENGTH */
    uint8_t mark;
};

struct text_trace {
    struct lines lines;
    const struct port_config *port;
    int32_t positions[COLUMNS]; /* -1 for a column that the header lacks */
    uint32_t header_fields;     /* 0 without a header */
    char doubted_separator;     /* that of a header that may be a title, until the next row */
    int64_t unit_ns;
    bool started;
    uint32_t titles;
    struct error first_title; /* why it is no packet, in case no packet follows */
};

void text_trace_start(struct text_trace *trace, struct input *input,
                      const struct port_config *port);
enum trace_result text_trace_read(struct text_trace *trace, struct text_record *record,
                                  struct error *error);
