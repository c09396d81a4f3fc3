#include "control/output/render.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/base/util.h"
#include "dataplane/config/config.h"

static uint32_t chosen_width = RENDER_WIDTH;

void render_set_width(uint32_t width)
{
    chosen_width = width;
}

uint32_t render_width(void)
{
    return chosen_width;
}

struct formatted format_port_rate(const json_t *port)
{
    const double bits = json_number_at(port, "rate_bps"),
                 packets = json_number_at(port, "rate_pps");
    if (!bits && !packets)
        return (struct formatted){""};
    return bits ? format_number(FORMAT_BIT_RATE, bits) : format_number(FORMAT_PACKET_RATE, packets);
}

void render_json(FILE *out, const json_t *value)
{
    json_dumpf(value, out, JSON_INDENT(2) | JSON_REAL_PRECISION(15) | JSON_ENCODE_ANY);
    fputc('\n', out);
}

void render_hanging(FILE *out, const char *label, int indent, const char *text)
{
    const size_t width = chosen_width - (size_t)indent;
    if (*label && strlen(label) >= (size_t)indent) {
        fprintf(out, "%s\n", label);
        label = "";
    }
    for (; *text; label = "") {
        size_t end = strcspn(text, "\n");
        const char *gap = end > width ? memrchr(text, ' ', width + 1) : NULL;
        if (gap && gap > text)
            end = (size_t)(gap - text);
        fprintf(out, "%-*s%.*s\n", indent, label, (int)end, text);
        text += end + (text[end] != '\0');
    }
}

void render_text(FILE *out, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) >= 0) {
        render_hanging(out, "", 0, text);
        free(text);
    }
    va_end(arguments);
}

void render_kept_warning(void *warnings, const char *text)
{
    json_array_append_new(warnings, json_from_bytes(text));
    print_warning("%s", text);
}

const char *render_style(FILE *out, enum style style)
{
    static const char *const codes[] = {"\033[0m", "\033[1m", "\033[32m", "\033[31m"};
    const char *refused = getenv("NO_COLOR"), *terminal = getenv("TERM");
    const bool dumb = terminal && strcmp(terminal, "dumb") == 0;
    return isatty(fileno(out)) && !dumb && !(refused && *refused) ? codes[style] : "";
}

static bool is_zero(const json_t *value)
{
    return json_is_number(value) && json_number_value(value) == 0;
}

json_t *lane_rows(const json_t *port)
{
    json_t *rows = json_array(), *class = NULL;
    size_t i = 0;
    json_array_foreach (json_at(port, "classes"), i, class) {
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            json_t *lane = json_at(class, colour_names[colour]);
            if (colour == EXCESS &&
                (is_zero(json_at(lane, "offered")) || is_zero(json_at(lane, "load"))))
                continue;
            json_t *row = colour == COMMITTED ? json_copy(class) : json_object();
            json_object_update(row, lane);
            json_object_set(row, "class", json_at(class, "name"));
            json_object_set_new(row, "colour", json_string(colour_names[colour]));
            json_array_append_new(rows, row);
        }
    }
    return rows;
}
