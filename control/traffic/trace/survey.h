/* The first lines of a text trace, and the search in them for its header and its first row. */
#pragma once

#include "control/traffic/trace/grid.h"

struct surveyed_line {
    uint64_t number;
    char *text;
};

struct survey {
    const struct input *input;
    const struct port_config *port;
    const struct trace_options *options;
    uint32_t line_count;
    struct surveyed_line *lines; /* all but the empty ones */

    /* What the search finds. */
    struct grid grid;
    uint32_t first_row;                                  /* among the lines */
    const struct surveyed_line *header, *strange_header; /* the second has no heading we know */
};

/* Consumes nothing of the input. Call survey_free whether this succeeds or not. */
bool survey_take(struct survey *survey, struct input *input, const struct port_config *port,
                 const struct trace_options *options, struct error *error);
void survey_free(struct survey *survey);
