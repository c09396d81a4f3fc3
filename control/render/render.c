#include "control/render/render.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/base/util.h"
#include "dataplane/config/config.h"

static struct formatted printed(const char *format, double value, const char *prefix,
                                const char *unit)
{
    struct formatted out;
    const int length = snprintf(out.text, sizeof out.text, format, value);
    if (length > 0 && (size_t)length < sizeof out.text)
        snprintf(out.text + length, sizeof out.text - (size_t)length, "%s%s", prefix, unit);
    return out;
}

/* Three or four digits before the prefix that suits; `first` is the worth of prefixes[0]. */
static struct formatted scaled(double value, double first, const char *const prefixes[4],
                               const char *format, const char *unit)
{
    uint32_t step = 0;
    for (value /= first; fabs(value) >= 999.5 && step < 3; step++)
        value /= 1000;
    return printed(fabs(value) >= 999.5 ? "%.0f" : format, value, prefixes[step], unit);
}

struct formatted format_number(enum format format, double value)
{
    static const char *const large[4] = {" ", " k", " M", " G"}, *const bare[4] = {"", "k", "M",
                                                                                   "G"};
    static const char *const small[4] = {" n", " u", " m", " "};
    if (!isfinite(value))
        return (struct formatted){"-"};
    switch (format) {
    case FORMAT_COUNT:
        return printed("%.0f", value, "", "");
    case FORMAT_SHORT_COUNT:
        return value < 1e6 ? printed("%.0f", value, "", "") : scaled(value, 1, bare, "%.4g", "");
    case FORMAT_PROBABILITY:
        return printed(value == 0 ? "%.0f" : value < 1e-3 ? "%.2e" : "%#.3g", value, "", "");
    case FORMAT_PERCENT:
        return printed("%.1f", 100 * value, "", "%");
    case FORMAT_SECONDS:
        return value == 0 ? (struct formatted){"0 s"} : scaled(value, 1e-9, small, "%.3g", "s");
    case FORMAT_BIT_RATE:
        return scaled(value, 1, large, "%.4g", "bit/s");
    case FORMAT_PACKET_RATE:
        return scaled(value, 1, large, "%.4g", "pps");
    default:
        return printed(value == floor(value) && fabs(value) < 1e15 ? "%.0f" : "%.4g", value, "",
                       "");
    }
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
    const size_t width = (size_t)(RENDER_WIDTH - indent);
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

void render_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("warning: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}

const char *render_style(FILE *out, enum style style)
{
    static const char *const codes[] = {"\033[0m", "\033[1m", "\033[32m", "\033[31m"};
    const char *refused = getenv("NO_COLOR"), *terminal = getenv("TERM");
    const bool dumb = terminal && strcmp(terminal, "dumb") == 0;
    return isatty(fileno(out)) && !dumb && !(refused && *refused) ? codes[style] : "";
}

json_t *json_at(const json_t *root, const char *path)
{
    for (;;) {
        const size_t length = strcspn(path, ".");
        json_t *next = json_is_array(root) ? json_array_get(root, strtoul(path, NULL, 10))
                                           : json_object_getn(root, path, length);
        if (!next || !path[length])
            return next;
        root = next;
        path += length + 1;
    }
}

double json_number_at(const json_t *root, const char *path)
{
    return json_number_value(json_at(root, path));
}

const char *json_text_at(const json_t *root, const char *path)
{
    const char *text = json_string_value(json_at(root, path));
    return text ? text : "";
}

const json_t *json_named(const json_t *list, const char *name)
{
    size_t i = 0;
    const json_t *each = NULL;
    json_array_foreach (list, i, each)
        if (strcmp(json_text_at(each, "name"), name) == 0)
            return each;
    return NULL;
}

json_t *json_finite(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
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
