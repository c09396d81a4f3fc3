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
#include "dataplane/base/util.h"

enum { BAR_CELLS = 50 };

/* # up to the occupancy, and | at each threshold. */
static void print_bar(FILE *out, const json_t *port)
{
    const double buffer = json_number_at(port, "buffer");
    const double occupancy = json_number_at(port, "occupancy");
    char bar[BAR_CELLS + 1] = "";
    for (uint32_t cell = 0; cell < BAR_CELLS; cell++)
        bar[cell] = cell < occupancy / buffer * BAR_CELLS ? '#' : '.';
    size_t i = 0;
    const json_t *class = NULL;
    json_array_foreach (json_at(port, "classes"), i, class)
        if (json_is_number(json_at(class, "threshold")))
            bar[(size_t)fmin(json_number_at(class, "threshold") / buffer * BAR_CELLS,
                             BAR_CELLS - 1)] = '|';
    fprintf(out, "[%s] %.0f of %.0f, high water %.0f\n", bar, occupancy, buffer,
            json_number_at(port, "high_water"));
}

static void print_view(FILE *out, const json_t *rates, const json_t *stats)
{
    static const struct column columns[] = {
        {"class", "class", FORMAT_TEXT},
        {"colour", "colour", FORMAT_TEXT},
        {"threshold", "threshold", FORMAT_COUNT},
        {"queued", "queued", FORMAT_COUNT},
        {"offered", "offered_pps", FORMAT_PACKET_RATE},
        {"sent", "sent_pps", FORMAT_PACKET_RATE},
        {"dropped", "dropped_pps", FORMAT_PACKET_RATE},
        {"loss", "loss", FORMAT_PROBABILITY},
        {"wait", "wait_s", FORMAT_SECONDS},
    };
    fprintf(out, "weir, up %.0f s; rates over the last %s; | marks a threshold\n",
            json_number_at(stats, "uptime_s"),
            format_number(FORMAT_SECONDS, json_number_at(rates, "interval_s")).text);
    size_t i = 0;
    const json_t *port = NULL;
    json_array_foreach (json_at(rates, "ports"), i, port) {
        json_auto_t *rows = lane_rows(port);
        fprintf(out, "\nport %s: %s%s\n", json_text_at(port, "name"), format_port_rate(port).text,
                json_is_true(json_at(port, "link.up")) ? "" : " (link down)");
        print_bar(out, port);
        render_table(out, columns, COUNT_OF(columns), rows);
    }
    render_outside_losses(out, stats);
}

/* Overwrites the screen line by line, which does not flicker, and stops at its foot. */
static void draw(const json_t *rates, const json_t *stats)
{
    char *text = NULL;
    size_t size = 0;
    FILE *view = open_memstream(&text, &size);
    if (!view)
        return;
    print_view(view, rates, stats);
    fclose(view);
    struct winsize window = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    fputs("\033[H", stdout);
    char *rest = text;
    for (uint32_t row = 1; rest && row != window.ws_row; row++)
        printf("\033[K%s\n", strsep(&rest, "\n"));
    printf("\033[J%sq quits", rest ? "(more below) " : "");
    free(text);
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
    enum status status = client_request(call->socket, "stats", NULL, &before, error);
    /* A screen that stayed blank for a whole interval would look broken. */
    for (uint64_t shown = 0; status == STATUS_DONE && shown < count &&
                             pause_between(screen && !shown ? 0.1 : seconds, screen);
         shown++) {
        json_t *stats = NULL;
        status = client_request(call->socket, "stats", NULL, &stats, error);
        if (status != STATUS_DONE)
            break;
        json_auto_t *rates = rates_between(before, stats);
        json_decref(before);
        before = stats;
        if (call->json) {
            render_json(stdout, rates);
        } else if (screen) {
            draw(rates, stats);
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
    fputs("\033[?1049h\033[?25l\033[?7l", stdout); /* a screen of its own, no cursor, no wrapping */
    const enum status status = watch(call, seconds, count, true, error);
    fputs("\033[?7h\033[?25h\033[?1049l", stdout);
    tcsetattr(STDIN_FILENO, TCSANOW, &usual);
    return status;
}

const struct command top_command = {
    .name = "top",
    .summary = "show occupancy, rates and drops, live",
    .description =
        "Shows each buffer's occupancy and thresholds, and each class's rates, drops and "
        "wait over the last interval, until q or Ctrl-C. Off a terminal, or with --json, "
        "it prints one view, or as many as --count says.",
    .example = "weirctl top --interval 500ms",
    .options = {{"interval", "TIME", "the time between views (1 s)", 0},
                {"count", "N", "print this many views, one below the other, and end", 0}},
    .run = run,
};
