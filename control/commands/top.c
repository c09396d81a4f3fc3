#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "control/cli/client.h"
#include "control/cli/interrupt.h"
#include "control/output/accounts.h"
#include "control/output/rates.h"
#include "control/output/subscribers.h"
#include "dataplane/base/util.h"

enum { BAR_CELLS = 50, BUSIEST = 5, NARROWEST_SCREEN = 40 };

/* # up to the occupancy, and | at each threshold. */
static void print_bar(FILE *out, const json_t *port)
{
    const double buffer = json_number_at(port, "buffer");
    const double occupancy = json_number_at(port, "occupancy");
    const uint32_t cells = min32(BAR_CELLS, max32(render_width(), 60) - 50);
    char bar[BAR_CELLS + 1] = "";
    for (uint32_t cell = 0; cell < cells; cell++)
        bar[cell] = cell < occupancy / buffer * cells ? '#' : '.';
    size_t i = 0;
    const json_t *class = NULL;
    json_array_foreach (json_at(port, "classes"), i, class)
        if (json_is_number(json_at(class, "threshold")))
            bar[(size_t)fmin(json_number_at(class, "threshold") / buffer * cells, cells - 1)] = '|';
    render_text(out, "[%s] %.0f of %.0f, highest %.0f, high water %.0f", bar, occupancy, buffer,
                json_number_at(port, "highest_occupancy"), json_number_at(port, "high_water"));
}

static void print_port(FILE *out, const json_t *port)
{
    static const struct sparse_column columns[] = {
        {{"class", "class", FORMAT_TEXT}, NULL},
        {{"colour", "colour", FORMAT_TEXT}, NULL},
        {{"offered", "offered_pps", FORMAT_PACKET_RATE}, NULL},
        {{"sent", "sent_bps", FORMAT_BIT_RATE}, NULL},
        {{"dropped", "dropped_pps", FORMAT_PACKET_RATE}, NULL},
        {{"loss", "loss", FORMAT_PROBABILITY}, NULL},
        {{"wait", "wait_s", FORMAT_SECONDS}, NULL},
        {{"p99", "wait_p99_s", FORMAT_SECONDS}, NULL},
        {{"queued", "queued", FORMAT_COUNT}, NULL},
        {{"threshold", "threshold", FORMAT_COUNT}, NULL},
        /* These go by the totals, so that they do not come and go. */
        {{"limit", "dropped_pps_by_reason.limit", FORMAT_PACKET_RATE}, "dropped.limit"},
        {{"aqm", "dropped_pps_by_reason.aqm", FORMAT_PACKET_RATE}, "dropped.aqm"},
        {{"marked", "marked_pps", FORMAT_PACKET_RATE}, "marked"},
    };
    json_auto_t *rows = lane_rows(port);
    const bool has_use = json_is_number(json_at(port, "use"));
    render_text(out, "\nport %s: %s%s%s%s", json_text_at(port, "name"), format_port_rate(port).text,
                has_use ? ", use " : "",
                has_use ? format_number(FORMAT_PERCENT, json_number_at(port, "use")).text : "",
                json_is_true(json_at(port, "link.held_down")) ? " (link held down)"
                : json_is_true(json_at(port, "link.up"))      ? ""
                                                              : " (link down)");
    print_bar(out, port);
    render_sparse_table(out, columns, COUNT_OF(columns), rows);
    render_recent_subscribers(out, json_at(port, "subscribers"));
}

static void print_view(FILE *out, const json_t *rates, const json_t *stats)
{
    render_text(out, "weir, up %.0f s; rates over the last %s; | marks a threshold",
                json_number_at(stats, "uptime_s"),
                format_number(FORMAT_SECONDS, json_number_at(rates, "interval_s")).text);
    size_t i = 0;
    const json_t *port = NULL;
    json_array_foreach (json_at(rates, "ports"), i, port)
        print_port(out, port);
    render_outside_losses(out, stats);
}

/* Returns the terminal's rows, or 0. It may have been resized since the last view. */
static uint32_t fit_to_terminal(void)
{
    struct winsize window = {0};
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col)
        render_set_width(max32(window.ws_col, NARROWEST_SCREEN));
    return window.ws_row;
}

/* Overwrites the screen line by line, which does not flicker, and stops at its foot. */
static void draw(const json_t *rates, const json_t *stats, uint32_t rows)
{
    char *text = NULL;
    size_t size = 0;
    FILE *view = open_memstream(&text, &size);
    if (!view)
        return;
    print_view(view, rates, stats);
    fclose(view);
    fputs("\033[H", stdout);
    char *rest = text;
    for (uint32_t row = 1; rest && row != rows; row++)
        printf("\033[K%s\n", strsep(&rest, "\n"));
    printf("\033[J%sq quits", rest && *rest ? "(more below) " : "");
    free(text);
}

/* `stats`, where each port's count of subscribers gives way to the busiest since `before`. */
static enum status take_reading(const struct invocation *call, const json_t *before, json_t **stats,
                                struct error *error)
{
    enum status status = client_request(call->socket, "stats", NULL, stats, error);
    size_t i = 0;
    json_t *port = NULL;
    json_array_foreach (json_at(*stats, "ports"), i, port) {
        if (!json_at(port, "subscribers"))
            continue;
        const char *name = json_text_at(port, "name");
        const double since =
            json_number_at(json_named(json_at(before, "ports"), name), "subscribers.time_s");
        json_t *report = NULL;
        /* A refusal means that a live change has just taken the subscribers away. */
        if (client_request(call->socket, "subscribers",
                           json_pack("{ss si sf}", "port", name, "top", BUSIEST, "since_s", since),
                           &report, error) == STATUS_FAILED)
            status = STATUS_FAILED;
        json_object_set_new(port, "subscribers", report ? report : json_null());
    }
    return status;
}

/* False once the user has had enough. */
static bool pause_between(double seconds, bool screen)
{
    if (!screen)
        return sleep_seconds(seconds);
    struct pollfd keys = {STDIN_FILENO, POLLIN, 0};
    char key = 0;
    if (poll(&keys, 1, (int)fmin(seconds * 1000, 1e9)) > 0 && read(STDIN_FILENO, &key, 1) != 1)
        return false;
    return !interrupted() && key != 'q' && key != 'Q';
}

static enum status watch(const struct invocation *call, double seconds, uint64_t count, bool screen,
                         struct error *error)
{
    json_auto_t *before = NULL;
    enum status status = take_reading(call, NULL, &before, error);
    /* A screen that stayed blank for a whole interval would look broken. */
    for (uint64_t shown = 0; status == STATUS_DONE && shown < count &&
                             pause_between(screen && !shown ? 0.1 : seconds, screen);
         shown++) {
        json_auto_t *stats = NULL;
        status = take_reading(call, before, &stats, error);
        if (status != STATUS_DONE)
            break;
        json_auto_t *rates = rates_between(before, stats);
        json_decref(before);
        before = json_incref(stats);
        const uint32_t rows = fit_to_terminal();
        if (call->json) {
            render_json(stdout, rates);
        } else if (screen) {
            draw(rates, stats, rows);
        } else {
            fputs(shown ? "\n" : "", stdout);
            print_view(stdout, rates, stats);
        }
        fflush(stdout);
    }
    return status;
}

static enum status run(const struct invocation *call, struct error *error)
{
    const bool terminal = isatty(STDOUT_FILENO) && !call->json;
    double seconds = 1;
    uint64_t count = terminal ? UINT64_MAX : 1;
    if (!option_seconds(call, "interval", &seconds, error) ||
        !option_count(call, "count", 1, UINT32_MAX, &count, error))
        return STATUS_BAD_INPUT;
    seconds = fmax(seconds, 0.01);
    catch_interrupts();
    struct termios usual;
    if (!terminal || count != UINT64_MAX || tcgetattr(STDIN_FILENO, &usual) != 0)
        return watch(call, seconds, count, false, error);

    struct termios keywise = usual;
    keywise.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    keywise.c_cc[VSUSP] = _POSIX_VDISABLE;
    tcsetattr(STDIN_FILENO, TCSANOW, &keywise);
    fputs("\033[?1049h\033[?25l", stdout); /* a screen of its own, and no cursor */
    const enum status status = watch(call, seconds, count, true, error);
    fputs("\033[?25h\033[?1049l", stdout);
    tcsetattr(STDIN_FILENO, TCSANOW, &usual);
    return status;
}

const struct command top_command = {
    .name = "top",
    .summary = "show occupancy, rates and drops, live",
    .description =
        "Shows each buffer's occupancy and thresholds, and each class's rates, drops and "
        "wait over the last interval, and the busiest subscribers, until q or Ctrl-C. Off a "
        "terminal, or with --json, "
        "it prints one view, or as many as --count says.",
    .example = "weirctl top --interval 500ms",
    .options = {{"interval", "TIME", "the time between views (1 s)", 0},
                {"count", "N", "print this many views, one below the other, and end", 0}},
    .run = run,
};
