/* The one rendering layer. A command builds JSON; tables and CSV are views of that JSON. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

enum format {
    FORMAT_TEXT,
    FORMAT_COUNT,       /* 1234567 */
    FORMAT_NUMBER,      /* 0.383 */
    FORMAT_PROBABILITY, /* 0.452, 3.60e-08 */
    FORMAT_PERCENT,     /* 45.2% */
    FORMAT_SECONDS,     /* 1.25 ms */
    FORMAT_BIT_RATE,    /* 100 Mbit/s */
    FORMAT_PACKET_RATE, /* 10.5 kpps */
};

struct column {
    const char *title;
    const char *path; /* into a row, with dots: "dropped.full" */
    enum format format;
};

struct formatted {
    char text[32];
};

struct formatted format_number(enum format format, double value);

/* A string is shown as it is in any column, a missing value as "-", and an empty column not. */
void render_table(FILE *out, const struct column columns[], size_t count, const json_t *rows);
void render_csv(FILE *out, const struct column columns[], size_t count, const json_t *rows);
void render_json(FILE *out, const json_t *value);

/* Prints a paragraph, folded to the width of the tables. */
void render_text(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Prints "warning: ..." to standard error. */
void render_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Escape codes on a terminal, unless NO_COLOR is set; "" elsewhere. */
enum style { STYLE_PLAIN, STYLE_BOLD, STYLE_GOOD, STYLE_BAD };
const char *render_style(FILE *out, enum style style);

/* Borrowed; NULL if the path leads nowhere. */
json_t *json_at(const json_t *root, const char *path);

/* A JSON number, or null for NaN and infinity. */
json_t *json_finite(double value);

/*
 * A new array with a row for each class and colour of a port in the shared shape: the colour's
 * own fields, "class", "colour", and the class's other fields in its first row. An excess row
 * is left out where its "offered" or its "load" is 0.
 */
json_t *lane_rows(const json_t *port);
