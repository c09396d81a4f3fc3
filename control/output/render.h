/* The one rendering layer. A command builds JSON; tables and CSV are views of that JSON. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "dataplane/base/error.h"
#include "dataplane/base/format.h"
#include "dataplane/protocol/json_text.h"

enum { RENDER_WIDTH = 100 };

/* Tables and paragraphs are RENDER_WIDTH wide, unless a program that owns a screen sets its own. */
void render_set_width(uint32_t width);
uint32_t render_width(void);

struct column {
    const char *title;
    const char *path; /* into a row, with dots: "dropped.full" */
    enum format format;
};

/* A port's "rate_bps" or "rate_pps"; empty if it has neither. */
struct formatted format_port_rate(const json_t *port);

/* A string is shown as it is in any column, a missing value as "-", and an empty column not. */
void render_table(FILE *out, const struct column columns[], size_t count, const json_t *rows);

/* A column for render_sparse_table, which leaves it out unless a row has more than 0 at `needs`. */
struct sparse_column {
    struct column column;
    const char *needs; /* NULL to show it anyway */
};

void render_sparse_table(FILE *out, const struct sparse_column columns[], size_t count,
                         const json_t *rows);
void render_csv(FILE *out, const struct column columns[], size_t count, const json_t *rows);
void render_json(FILE *out, const json_t *value);

/* One field as CSV has it, with its own quotes doubled. */
void render_quoted(FILE *out, const char *prefix, const char *text, bool quoted);

/* Prints a paragraph, folded to the width of the tables. */
void render_text(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The same behind a label, with every line of the text starting in column `indent`. */
void render_hanging(FILE *out, const char *label, int indent, const char *text);

/* Prints a warning, and appends it to the JSON array `warnings`. */
void render_kept_warning(void *warnings, const char *text);

/* Escape codes on a terminal, unless NO_COLOR is set; "" elsewhere. */
enum style { STYLE_PLAIN, STYLE_BOLD, STYLE_GOOD, STYLE_BAD };
const char *render_style(FILE *out, enum style style);

/*
 * A new array with a row for each class and colour of a port in the shared shape: the colour's
 * own fields, "class", "colour", and the class's other fields in its first row. An excess row
 * is left out where its "offered" or its "load" is 0.
 */
json_t *lane_rows(const json_t *port);
