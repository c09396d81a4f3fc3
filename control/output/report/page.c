/* The page needs no script, font or other file. */
#include <string.h>

#include "control/output/comparison.h"
#include "control/output/report/chart.h"
#include "control/output/report/report.h"
#include "dataplane/base/util.h"

static const char style[] =
    ":root{color-scheme:light "
    "dark;--text:#1c2430;--soft:#5b6675;--line:#e1e5eb;--card:#fff;--back:#f4f6f9}\n"
    "@media(prefers-color-scheme:dark){:root{--text:#e4e8ee;--soft:#9aa5b4;--line:#343c48;--card:#"
    "1e242d;--back:#14181e}}\n"
    "body{margin:0 "
    "auto;padding:20px;max-width:1160px;background:var(--back);color:var(--text);font:15px/1.45 "
    "system-ui,sans-serif}\n"
    "h1{margin:0;font-size:24px}h2{margin:0 0 8px;font-size:15px}\n"
    "p{margin:6px 0;color:var(--soft);overflow-wrap:anywhere}\n"
    "main{display:grid;gap:14px;margin-top:14px;grid-template-columns:repeat(auto-fit,minmax(min("
    "440px,100%),1fr))}\n"
    "figure,section{margin:0;padding:14px 16px 8px;background:var(--card);border:1px solid "
    "var(--line);border-radius:8px;overflow-x:auto}\n"
    "section{grid-column:1/-1}figure:nth-of-type(odd)+section{grid-column:auto;font-size:12px}\n"
    "figure:nth-of-type(odd)+section :is(th,td){padding:4px 5px}\n"
    "table{width:100%;margin-bottom:10px;border-collapse:collapse;font-variant-numeric:tabular-"
    "nums}\n"
    "th,td{padding:4px 10px;border-bottom:1px solid "
    "var(--line);text-align:right;white-space:nowrap}\n"
    "th{color:var(--soft);font-weight:500}.text{text-align:left}\n"
    "[data-verdict=agrees]{color:#1a9850}[data-verdict=disagrees]{color:#d73027;font-weight:600}\n"
    "[data-verdict='too few']{color:var(--soft)}\n"
    "svg{fill:var(--soft);font-size:12px;text-anchor:middle}\n"
    ".grid{stroke:var(--line)}.setting{stroke:var(--soft);stroke-width:5;opacity:.2}\n"
    ".line{fill:none;stroke:currentColor;stroke-width:2;stroke-linejoin:round}\n"
    ".line.poisson{stroke-width:1.4;stroke-dasharray:6 4}\n"
    ".line.bound{stroke-width:1.4;stroke-dasharray:1 4;stroke-linecap:round}\n"
    ".line.target{stroke-width:1;stroke-dasharray:10 3 2 3}\n"
    "text.target{fill:currentColor;font-size:11px;stroke:var(--card);stroke-width:3;paint-order:"
    "stroke}\n"
    "circle{fill:currentColor;stroke:var(--card)}circle.poisson{fill:var(--card);stroke:"
    "currentColor;stroke-width:1.5}\n"
    ".legend span{margin-right:12px;font-size:13px;white-space:nowrap}\n"
    ".legend "
    "i{display:inline-block;width:10px;height:10px;margin-right:5px;border-radius:2px;background:"
    "currentColor}\n"
    ".legend svg{width:26px;height:10px;margin-right:5px}\n"
    ".ink0{color:#2f6fd0}.ink1{color:#1a9c6b}.ink2{color:#8e55c9}.ink3{color:#19a3b8}.ink4{color:#"
    "7b8794}\n"
    ".ink5{color:#8f9a1f}.ink6{color:#a9714b}.ink7{color:#d6453d}.ink8{color:#e58a12}.ink9{color:#"
    "d8569f}\n"
    ".ink10{color:var(--text)}\n";

static void write_cell(FILE *out, const struct column *column, const json_t *row)
{
    const json_t *value = json_at(row, column->path);
    const char *text = json_is_string(value) ? json_string_value(value) : "";
    fprintf(out, "<td%s", column->format == FORMAT_TEXT ? " class=\"text\"" : "");
    if (value && value == json_at(row, "verdict"))
        fprintf(out, " data-verdict=\"%s\"", text);
    fputc('>', out);
    html_text(out, json_is_number(value)
                       ? format_number(column->format, json_number_value(value)).text
                       : text);
    fputs("</td>", out);
}

static bool column_is_used(const struct column *column, const json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *value = json_at(json_array_get(rows, i), column->path);
        if (json_is_number(value) || json_string_length(value))
            return true;
    }
    return false;
}

static void write_table(FILE *out, const struct column columns[], size_t count, const json_t *rows)
{
    fputs("<table>\n", out);
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        fputs("<tr>", out);
        for (const struct column *column = columns; column < columns + count; column++) {
            if (!column_is_used(column, rows))
                continue;
            if (row)
                write_cell(out, column, json_array_get(rows, row - 1));
            else
                fprintf(out, "<th%s>%s</th>",
                        column->format == FORMAT_TEXT ? " class=\"text\"" : "", column->title);
        }
        fputs("</tr>\n", out);
    }
    fputs("</table>\n", out);
}

static void write_paragraph(FILE *out, const char *text)
{
    fputs("<p>", out);
    html_text(out, text);
    fputs("</p>\n", out);
}

static void write_comparison(FILE *out, const json_t *port)
{
    char *summary AUTO_FREE = comparison_summary(port);
    fputs("<section>\n<h2>Measured and predicted, with the port as it is</h2>\n", out);
    for (uint32_t table = 0; table < COMPARISON_TABLES; table++) {
        json_auto_t *rows = comparison_rows(port, table);
        write_table(out, comparison_columns, COMPARISON_COLUMNS, rows);
    }
    write_paragraph(out, summary);
}

static void write_prediction(FILE *out, const json_t *port)
{
    static const struct column columns[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"load", "load", FORMAT_NUMBER},
        {"threshold", "threshold", FORMAT_COUNT},
        {"loss", "loss", FORMAT_PROBABILITY},
        {"method", "method", FORMAT_TEXT},
        {"at limit", "limit_loss", FORMAT_PROBABILITY},
        {"by CoDel", "aqm_loss", FORMAT_PROBABILITY},
        {"marked", "marked_share", FORMAT_PROBABILITY},
        {"mean wait", "wait_s", FORMAT_SECONDS},
        {"method", "wait_method", FORMAT_TEXT},
        {"p99 wait", "wait_p99_s", FORMAT_SECONDS},
    };
    json_auto_t *rows = prediction_rows(port);
    fputs("<section>\n<h2>Predicted, with the port as it is</h2>\n", out);
    write_table(out, columns, COUNT_OF(columns), rows);
    if (json_is_number(json_at(port, "use")))
        fprintf(out, "<p>The link is in use for %s of the time.</p>\n",
                format_number(FORMAT_PERCENT, json_number_at(port, "use")).text);
}

static void write_key(FILE *out, const char *class, const char *meaning)
{
    fprintf(out,
            "<span><svg viewBox=\"0 0 26 10\"><path class=\"%s\" d=\"M0 5H26\"/></svg>%s</span> ",
            class, meaning);
}

static bool has_series(const json_t *report, const char *method)
{
    const json_t *all = json_at(report, "charts.0.series");
    for (size_t i = 0; i < json_array_size(all); i++)
        if (strcmp(json_text_at(json_array_get(all, i), "of.method"), method) == 0)
            return true;
    return false;
}

static void write_heading(FILE *out, const json_t *report, const json_t *port, bool measured)
{
    const bool fitted = json_is_string(json_at(report, "traffic"));
    fputs("<h1>Port ", out);
    html_text(out, json_text_at(port, "name"));
    fprintf(out, ": %s, buffer of %.0f packets</h1>\n<p>Weir %s report on ",
            format_port_rate(port).text, json_number_at(port, "buffer"), WEIR_VERSION);
    html_text(out, json_text_at(report, "config"));
    fputs(fitted ? ", with traffic from " : ", with the traffic that it expects", out);
    html_text(out, json_text_at(report, "traffic"));
    if (measured)
        fprintf(out, " (%s)",
                format_number(FORMAT_SECONDS, json_number_at(port, "interval_s")).text);
    fputs(".</p>\n<p class=\"legend\">", out);
    fputs(measured ? "<span>&#9679; measured</span> " : "", out);
    write_key(out, "line", fitted ? "fitted model" : "predicted");
    if (has_series(report, "poisson"))
        write_key(out, "line poisson", "Poisson model");
    write_key(out, "line bound", "upper bound");
    write_key(out, "line target", "target");
    write_key(out, "setting", "the port as it is");
    fputs("</p>\n", out);
}

void report_page(FILE *out, const json_t *report)
{
    const json_t *port = json_at(report, "ports.0"), *charts = json_at(report, "charts");
    const bool measured = json_at(port, "verdict");
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n<title>Weir: "
          "port ",
          out);
    html_text(out, json_text_at(port, "name"));
    fprintf(out, "</title>\n<style>\n%s</style>\n", style);
    write_heading(out, report, port, measured);
    fputs("<main>\n", out);
    for (size_t i = 0; i < json_array_size(charts); i++)
        chart_figure(out, json_array_get(charts, i), port);
    (measured ? write_comparison : write_prediction)(out, port);
    write_paragraph(out, json_text_at(report, "assumed"));
    fputs("</section>\n</main>\n</html>\n", out);
}
