/* One of a report's charts as inline SVG. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* Writes text so that it stays text, in an element or in a quoted attribute. */
void html_text(FILE *out, const char *text);

/* `port` gives the order of the classes, and so their colours. */
void chart_figure(FILE *out, const json_t *chart, const json_t *port);
