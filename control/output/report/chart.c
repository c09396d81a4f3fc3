#include "control/output/report/chart.h"

#include <math.h>
#include <string.h>

#include "control/output/render.h"
#include "dataplane/base/util.h"

enum { WIDTH = 540, HEIGHT = 320, LEFT = 70, RIGHT = WIDTH - 16, TOP = 12, BOTTOM = HEIGHT - 44 };
enum { INKS = 10, MOST_TICKS = 8, MOST_DECADES = 9 };

struct axis {
    const char *label, *unit;
    bool log;
    double low, high, step; /* as logarithms if `log` */
    double from, to;        /* pixels */
    double kept;            /* the lowest target, which a long log scale must still reach */
};

struct canvas {
    FILE *out;
    struct axis x, y;
    const json_t *port;
    bool scatter; /* both axes are the same quantity, and points are not joined */
};

void html_text(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
    }
}

static double along(const struct axis *axis, double position)
{
    return axis->from + (axis->to - axis->from) * (position - axis->low) / (axis->high - axis->low);
}

/* What lies far off a log scale is put well outside the frame, which clips it. */
static double pixel(const struct axis *axis, double value)
{
    const double span = axis->high - axis->low;
    return along(axis, axis->log ? fmax(log10(fmax(value, 1e-300)), axis->low - 4 * span) : value);
}

static void extend(struct axis *axis, const json_t *chart, const char *coordinate)
{
    size_t i = 0, j = 0;
    const json_t *series = NULL, *point = NULL;
    json_array_foreach (json_at(chart, "series"), i, series) {
        json_array_foreach (json_at(series, "points"), j, point) {
            const double value = json_number_at(point, coordinate);
            if (axis->log && value <= 0)
                continue;
            axis->low = fmin(axis->low, axis->log ? log10(value) : 0);
            axis->high = fmax(axis->high, axis->log ? log10(value) : value);
        }
    }
}

static void extend_to_targets(struct axis *axis, const json_t *targets)
{
    for (size_t i = 0; axis->low <= axis->high && i < json_array_size(targets); i++) {
        const double value = json_number_at(json_array_get(targets, i), "y");
        /* A little room, for the line and its label to stand clear of the frame. */
        axis->kept = fmin(axis->kept, axis->log ? log10(value) - 0.01 : 0);
        axis->low = fmin(axis->low, axis->kept);
        axis->high = fmax(axis->high, axis->log ? log10(value) + 0.01 : value);
    }
}

/* Gives an axis round ends and steps. A count on a log scale steps by doublings. */
static void round_off(struct axis *axis)
{
    if (axis->log && strcmp(axis->unit, "count") == 0) {
        axis->high = fmax(axis->high, axis->low + M_LN2 / M_LN10);
        axis->step = M_LN2 / M_LN10;
    } else if (axis->log) {
        axis->high = ceil(axis->high - 1e-9);
        axis->low = fmax(fmin(floor(axis->low), axis->high - 1),
                         fmin(axis->high - MOST_DECADES, floor(axis->kept)));
        axis->step = 1;
    } else {
        const double least = strcmp(axis->unit, "count") == 0 ? 1 : 0.001;
        const double rough = fmax(axis->high / 6, least), power = pow(10, floor(log10(rough)));
        axis->step = power * (rough <= power       ? 1
                              : rough <= 2 * power ? 2
                              : rough <= 5 * power ? 5
                                                   : 10);
        axis->high = least == 1 ? fmax(axis->high, 1)
                                : fmax(ceil(axis->high / axis->step - 1e-9), 1) * axis->step;
    }
    while ((axis->high - axis->low) / axis->step > MOST_TICKS + 1)
        axis->step *= 2;
}

static struct axis axis_of(const json_t *json, double from, double to)
{
    return (struct axis){.label = json_text_at(json, "label"),
                         .unit = json_text_at(json, "unit"),
                         .log = json_is_true(json_at(json, "log")),
                         .low = INFINITY,
                         .high = -INFINITY,
                         .kept = INFINITY,
                         .from = from,
                         .to = to};
}

static struct formatted axis_number(const struct axis *axis, double value)
{
    return format_number(strcmp(axis->unit, "seconds") == 0   ? FORMAT_SECONDS
                         : strcmp(axis->unit, "percent") == 0 ? FORMAT_PERCENT
                         : strcmp(axis->unit, "count") == 0   ? FORMAT_COUNT
                                                              : FORMAT_PROBABILITY,
                         value);
}

static void draw_tick_label(FILE *out, const struct axis *axis, double position)
{
    const double value = axis->log ? pow(10, position) : position;
    if (strcmp(axis->unit, "probability") == 0 && position < -0.5)
        fprintf(out, "10<tspan dy=\"-5\" font-size=\"9\">&#8722;%.0f</tspan>", -position);
    else if (strcmp(axis->unit, "probability") == 0)
        fputc('1', out);
    else if (strcmp(axis->unit, "percent") == 0)
        fprintf(out, "%g%%", 100 * value);
    else
        fputs(axis_number(axis, value).text, out);
}

static void draw_axis(FILE *out, const struct axis *axis, bool upright)
{
    const long last = lround(floor(axis->high / axis->step + 1e-6));
    for (long tick = lround(ceil(axis->low / axis->step - 1e-6)); tick <= last; tick++) {
        const double position = (double)tick * axis->step, at = along(axis, position);
        if (upright)
            fprintf(out,
                    "<path class=\"grid\" d=\"M%d %.1fH%d\"/><text x=\"%d\" y=\"%.1f\" "
                    "text-anchor=\"end\">",
                    LEFT, at, RIGHT, LEFT - 7, at + 4);
        else
            fprintf(out, "<path class=\"grid\" d=\"M%.1f %dV%d\"/><text x=\"%.1f\" y=\"%d\">", at,
                    TOP, BOTTOM, at, BOTTOM + 18);
        draw_tick_label(out, axis, position);
        fputs("</text>\n", out);
    }
    if (upright)
        fprintf(out, "<text transform=\"translate(12 %d) rotate(-90)\">", (TOP + BOTTOM) / 2);
    else
        fprintf(out, "<text x=\"%d\" y=\"%d\">", (LEFT + RIGHT) / 2, HEIGHT - 6);
    fprintf(out, "%s</text>\n", axis->label);
}

/* A class keeps its colour through the page, and its excess takes one from the far end. */
static size_t ink_of(const json_t *port, const json_t *of)
{
    size_t i = 0;
    const json_t *class = NULL;
    json_array_foreach (json_at(port, "classes"), i, class)
        if (json_equal(json_at(class, "name"), json_at(of, "class")))
            return strcmp(json_text_at(of, "colour"), "excess") == 0 ? INKS - 1 - i % INKS
                                                                     : i % INKS;
    return INKS;
}

static void draw_name(FILE *out, const json_t *of)
{
    html_text(out, json_text_at(of, "class"));
    fputs(strcmp(json_text_at(of, "colour"), "excess") == 0 ? " excess" : "", out);
}

/* The stretches between two estimates, or else those that touch a bound. */
static void draw_line(const struct canvas *canvas, const json_t *points, const char *style,
                      bool bounds)
{
    fprintf(canvas->out, "<path class=\"line %s\" d=\"", style);
    bool joined = false;
    for (size_t i = 1; i < json_array_size(points); i++) {
        const json_t *ends[] = {json_array_get(points, i - 1), json_array_get(points, i)};
        const bool wanted =
            bounds == (json_is_true(json_at(ends[0], "2")) || json_is_true(json_at(ends[1], "2")));
        for (size_t end = joined; wanted && end < 2; end++)
            fprintf(canvas->out, "%c%.1f %.1f", "ML"[end],
                    pixel(&canvas->x, json_number_at(ends[end], "0")),
                    pixel(&canvas->y, json_number_at(ends[end], "1")));
        joined = wanted;
    }
    fputs("\"/>", canvas->out);
}

/* A dot below the frame sits on its edge, and its tooltip has the value. */
static void draw_dot(const struct canvas *canvas, const json_t *series, const json_t *point)
{
    const char *method = json_text_at(series, "of.method");
    const double x = json_number_at(point, "0"), y = json_number_at(point, "1");
    fprintf(canvas->out, "<circle class=\"%s\" r=\"%.1f\" cx=\"%.1f\" cy=\"%.1f\"><title>", method,
            canvas->scatter ? 4.5 : 3, pixel(&canvas->x, x), fmin(pixel(&canvas->y, y), BOTTOM));
    draw_name(canvas->out, json_at(series, "of"));
    fprintf(canvas->out, " %s: %s at %s</title></circle>", method, axis_number(&canvas->y, y).text,
            axis_number(&canvas->x, x).text);
}

static void draw_series(const struct canvas *canvas, const json_t *series, const char *id)
{
    const char *method = json_text_at(series, "of.method");
    const json_t *points = json_at(series, "points");
    const bool dots = canvas->scatter || strcmp(method, "measured") == 0;
    fprintf(canvas->out, "<g class=\"ink%zu\"", ink_of(canvas->port, json_at(series, "of")));
    fprintf(canvas->out, dots ? ">" : " clip-path=\"url(#frame-%s)\">", id);
    for (size_t i = 0; dots && i < json_array_size(points); i++)
        draw_dot(canvas, series, json_array_get(points, i));
    if (!dots) {
        draw_line(canvas, points, method, false);
        draw_line(canvas, points, "bound", true);
    }
    fputs("</g>\n", canvas->out);
}

/* Labels take turns along the line, since several classes often have one target. */
static void draw_target(const struct canvas *canvas, const json_t *target, size_t index)
{
    const double y = pixel(&canvas->y, json_number_at(target, "y"));
    fprintf(canvas->out, "<g class=\"ink%zu\"><path class=\"line target\" d=\"M%d %.1fH%d\"/>",
            ink_of(canvas->port, json_at(target, "of")), LEFT, y, RIGHT);
    fprintf(canvas->out, "<text class=\"target\" x=\"%d\" y=\"%.1f\" text-anchor=\"%s\">",
            index % 2 ? RIGHT - 4 : LEFT + 4, y + (index % 4 < 2 && y > TOP + 14 ? -4 : 12),
            index % 2 ? "end" : "start");
    html_text(canvas->out, json_text_at(target, "of.class"));
    fprintf(canvas->out, " %s</text></g>\n", json_text_at(target, "label"));
}

static void draw_legend(const struct canvas *canvas, const json_t *all)
{
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *of = json_at(json_array_get(all, i), "of");
        bool first = json_is_string(json_at(of, "class"));
        for (size_t j = 0; j < i; j++)
            first &=
                !json_equal(json_at(json_array_get(all, j), "of.class"), json_at(of, "class")) ||
                !json_equal(json_at(json_array_get(all, j), "of.colour"), json_at(of, "colour"));
        if (!first)
            continue;
        fprintf(canvas->out, "<span><i class=\"ink%zu\"></i>", ink_of(canvas->port, of));
        draw_name(canvas->out, of);
        fputs("</span> ", canvas->out);
    }
    if (canvas->scatter)
        fputs("<span>&#9679; fitted</span> <span>&#9675; Poisson</span> <span>on the lower edge: "
              "off the scale</span>",
              canvas->out);
}

static void draw_chart(const struct canvas *canvas, const json_t *chart)
{
    FILE *out = canvas->out;
    const char *id = json_text_at(chart, "id");
    fprintf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n", WIDTH, HEIGHT,
            json_text_at(chart, "title"));
    fprintf(out, "<clipPath id=\"frame-%s\"><path d=\"M%d 0H%dV%dH%dz\"/></clipPath>\n", id, LEFT,
            WIDTH, BOTTOM + 1, LEFT);
    draw_axis(out, &canvas->x, false);
    draw_axis(out, &canvas->y, true);
    if (canvas->scatter)
        fprintf(out, "<path class=\"setting\" d=\"M%d %dL%d %d\"/>\n", LEFT, BOTTOM, RIGHT, TOP);
    if (json_is_number(json_at(chart, "setting")))
        fprintf(out, "<path class=\"setting\" d=\"M%.1f %dV%d\"/>\n",
                pixel(&canvas->x, json_number_at(chart, "setting")), TOP, BOTTOM);
    for (size_t i = 0; i < json_array_size(json_at(chart, "targets")); i++)
        draw_target(canvas, json_array_get(json_at(chart, "targets"), i), i);
    for (size_t i = 0; i < json_array_size(json_at(chart, "series")); i++)
        draw_series(canvas, json_array_get(json_at(chart, "series"), i), id);
    fputs("</svg>\n<p class=\"legend\">", out);
    draw_legend(canvas, json_at(chart, "series"));
    fputs("</p>\n", out);
}

void chart_figure(FILE *out, const json_t *chart, const json_t *port)
{
    struct canvas canvas = {out, axis_of(json_at(chart, "x"), LEFT, RIGHT),
                            axis_of(json_at(chart, "y"), BOTTOM, TOP), port, false};
    canvas.scatter = strcmp(canvas.x.unit, canvas.y.unit) == 0;
    extend(&canvas.x, chart, "0");
    extend(&canvas.y, chart, "1");
    extend_to_targets(&canvas.y, json_at(chart, "targets"));
    if (canvas.scatter) {
        extend(&canvas.x, chart, "1");
        extend(&canvas.y, chart, "0");
    }
    fprintf(out, "<figure>\n<h2>%s</h2>\n", json_text_at(chart, "title"));
    if (canvas.x.low <= canvas.x.high && canvas.y.low <= canvas.y.high) {
        round_off(&canvas.x);
        round_off(&canvas.y);
        draw_chart(&canvas, chart);
    } else {
        fputs("<p>There is nothing to draw: every figure is 0.</p>\n", out);
    }
    fputs("</figure>\n", out);
}
