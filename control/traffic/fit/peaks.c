#include "control/traffic/fit/peaks.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/random.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/json_text.h"

/* A half keeps its window's mean length, unless that is wrong by this share and so many bytes. */
#define LENGTH_SHARE 0.02
#define LENGTH_BYTES 500

/* A window, and its halves in the same order of kinds. A half's parts may be empty. */
struct halving {
    uint32_t scale, count;
    struct part whole[KINDS], halves[2][KINDS];
};

/* Fills in the packets and lengths of the halves, or returns false if the window is no peak. */
typedef bool halver(void *context, struct halving *window);

struct walk {
    halver *halve;
    void *context;
    struct parts *found; /* gets the halves at each scale; may be NULL */
};

// NOLINTNEXTLINE(misc-no-recursion): no deeper than SCALES
static void walk_window(const struct walk *walk, uint32_t scale, const struct part parts[],
                        uint32_t count)
{
    struct halving window;
    window.scale = scale;
    window.count = 0;
    for (uint32_t i = 0; i < count; i++) {
        window.whole[window.count] = parts[i];
        for (uint32_t half = 0; half < 2; half++) {
            window.halves[half][window.count] = parts[i];
            window.halves[half][window.count].window = 2 * parts[i].window + half;
        }
        window.count += parts[i].packets > 0;
    }
    if (!scale || !window.count || !walk->halve(walk->context, &window))
        return;
    for (uint32_t half = 0; half < 2; half++) {
        for (uint32_t i = 0; walk->found && i < window.count; i++)
            if (window.halves[half][i].packets)
                append_part(&walk->found[scale - 1], window.halves[half][i]);
        walk_window(walk, scale - 1, window.halves[half], window.count);
    }
}

/* Visits the outline's windows, and after each peak its first half and then its second. */
static void walk_peaks(const struct fit *fit, halver *halve, void *context, struct parts found[])
{
    for (uint32_t scale = 0; found && scale < SCALES; scale++)
        found[scale].count = 0;
    for (uint32_t start = 0, end = 1; end <= fit->outline_count; end++) {
        if (end < fit->outline_count && fit->outline[end].window == fit->outline[start].window)
            continue;
        walk_window(&(struct walk){halve, context, found}, fit->outline_scale, fit->outline + start,
                    end - start);
        start = end;
    }
}

static void set_first_half(struct halving *window, uint32_t i, double packets)
{
    window->halves[0][i].packets = (uint64_t)fmin(packets, (double)window->whole[i].packets);
    window->halves[1][i].packets = window->whole[i].packets - window->halves[0][i].packets;
}

/* From a profile. */

struct taking {
    const struct fit *fit;
    struct peak *sorted;
    size_t count;
    float floor;
    double bytes; /* in the file */
};

static int by_place(const void *one, const void *other)
{
    const struct peak *a = one, *b = other;
    return a->scale != b->scale ? (int)a->scale - (int)b->scale
                                : (a->key > b->key) - (a->key < b->key);
}

static double number_bytes(uint64_t number)
{
    return number < 10 ? 2 : 2 + floor(log10((double)number));
}

static bool halve_as_measured(void *context, struct halving *window)
{
    struct taking *taking = context;
    const uint64_t index = window->whole->window;
    taking->bytes++;
    /* The profile's window would also hold what came before the period. */
    if (index << (taking->fit->basis.shift + window->scale) < taking->fit->start)
        return false;
    for (uint32_t i = 0; i < window->count; i++) {
        const struct peak wanted = {.key = index * KINDS + window->whole[i].kind,
                                    .scale = window->scale};
        const struct peak *peak =
            bsearch(&wanted, taking->sorted, taking->count, sizeof wanted, by_place);
        if (!peak || peak->height <= taking->floor)
            return false;
        set_first_half(window, i, peak->packets[0]);
        taking->bytes += number_bytes(window->halves[0][i].packets);
        for (uint32_t half = 0; half < 2; half++) {
            struct part *part = &window->halves[half][i];
            const double wrong = fabsf(peak->bytes[half] - peak->packets[half] * part->length);
            if (part->packets && wrong > fmax(LENGTH_SHARE * peak->bytes[half], LENGTH_BYTES)) {
                part->length = mean_length(peak->bytes[half], peak->packets[half]);
                taking->bytes += 1 + number_bytes(2 * part->length);
            }
        }
    }
    return true;
}

void fit_take_peaks(struct fit *fit, const struct peaks *peaks, size_t room)
{
    struct peak *sorted AUTO_FREE = must_allocate(peaks->count + 1, sizeof *sorted);
    memcpy(sorted, peaks->heap, peaks->count * sizeof *sorted);
    qsort(sorted, peaks->count, sizeof *sorted, by_place);
    struct taking taking = {fit, sorted, peaks->count, peaks->floor, 0};
    for (;; taking.bytes = 0) {
        walk_peaks(fit, halve_as_measured, &taking, fit->peaks);
        if (taking.bytes <= (double)room || !fit->peaks[max32(fit->outline_scale, 1) - 1].count)
            return;
        taking.floor = fmaxf(taking.floor, peaks->heap[0].height) * 1.2F + FLT_MIN;
    }
}

/* From the fit itself, whose peaks are in the order of a walk. */

struct recall {
    const struct fit *fit;
    size_t next[SCALES];
};

static bool halve_as_remembered(struct recall *recall, struct halving *window)
{
    const struct parts *halves = &recall->fit->peaks[window->scale - 1];
    size_t *next = &recall->next[window->scale - 1];
    if (*next == halves->count || halves->items[*next].window / 2 != window->whole->window)
        return false;
    for (uint32_t i = 0; i < 2 * window->count; i++) {
        struct part *part = &window->halves[i / window->count][i % window->count];
        if (*next < halves->count && halves->items[*next].window == part->window &&
            halves->items[*next].kind == part->kind)
            *part = halves->items[(*next)++];
        else
            part->packets = 0;
    }
    return true;
}

/* The file. */

struct writing {
    struct recall recall;
    FILE *windows;
    json_t *numbers;
};

static bool write_window(void *context, struct halving *window)
{
    struct writing *writing = context;
    const bool is_peak = halve_as_remembered(&writing->recall, window);
    fputc('0' + is_peak, writing->windows);
    for (uint32_t i = 0; is_peak && i < window->count; i++) {
        json_array_append_new(writing->numbers, json_integer(window->halves[0][i].packets));
        for (uint32_t half = 0; half < 2; half++) {
            const json_int_t length = window->halves[half][i].length;
            if (length != window->whole[i].length)
                json_array_append_new(writing->numbers, json_integer(-(2 * length + half + 1)));
        }
    }
    return is_peak;
}

json_t *fit_peaks_json(const struct fit *fit)
{
    char *windows AUTO_FREE = NULL;
    size_t size = 0;
    struct writing writing = {{.fit = fit}, open_memstream(&windows, &size), json_array()};
    walk_peaks(fit, write_window, &writing, NULL);
    fclose(writing.windows);
    return json_pack("{ss so}", "windows", windows, "halves", writing.numbers);
}

struct reading {
    const char *windows;
    const json_t *numbers;
    size_t window, number;
    bool damaged;
};

static bool read_window(void *context, struct halving *window)
{
    struct reading *reading = context;
    reading->damaged |= !strspn((char[]){reading->windows[reading->window], 0}, "01");
    if (reading->damaged || reading->windows[reading->window++] == '0')
        return false;
    for (uint32_t i = 0; i < window->count; i++) {
        const json_t *first = json_array_get(reading->numbers, reading->number);
        double number = json_number_value(first);
        reading->damaged =
            !json_is_number(first) || number < 0 || number > window->whole[i].packets;
        if (reading->damaged)
            return false;
        set_first_half(window, i, number);
        while ((number = json_number_value(json_array_get(reading->numbers, ++reading->number))) <=
                   -1 &&
               number >= -2 * (LONGEST_FRAME + 1)) {
            const uint32_t code = (uint32_t)-number - 1;
            window->halves[code % 2][i].length = code / 2;
        }
    }
    return true;
}

bool fit_peaks_from_json(const json_t *json, struct fit *fit, struct error *error)
{
    struct reading reading = {json_text_at(json, "windows"), json_at(json, "halves"), 0, 0, false};
    walk_peaks(fit, read_window, &reading, fit->peaks);
    if (reading.damaged || reading.windows[reading.window] ||
        reading.number != json_array_size(reading.numbers))
        return fail(error, "\"peaks\" does not match the outline after %zu windows and %zu numbers",
                    reading.window, reading.number);
    return true;
}

/* The table. */

struct discounting {
    struct recall recall;
    struct split_table *splits;
    struct random random;
};

/* The window's neighbours are not known, so the split goes from any context that has it. */
static void discount(struct discounting *discounting, struct split_window window, uint64_t first)
{
    bool mirrored = false;
    struct split_key key = split_key(&window, &mirrored);
    const uint32_t split = split_of(min64(first, window.packets - first), window.packets);
    uint32_t *chosen = NULL;
    double seen = 0;
    for (uint32_t pass = 0; !chosen && pass <= (window.leader < ANY_LEADER); pass++) {
        key.leader = pass ? ANY_LEADER : key.leader;
        for (key.context = 0; key.context <= ANY_CONTEXT; key.context++) {
            struct split_row *row = (struct split_row *)split_find(discounting->splits, key);
            for (uint32_t i = split; row && i < SPLITS; i += SHARES) {
                seen += row->counts[i];
                if (row->counts[i] && random_fraction(&discounting->random) * seen < row->counts[i])
                    chosen = &row->counts[i];
            }
        }
    }
    if (chosen)
        --*chosen;
}

static bool discount_window(void *context, struct halving *window)
{
    struct discounting *discounting = context;
    if (!halve_as_remembered(&discounting->recall, window))
        return false;
    struct election election = {0};
    for (uint32_t i = 0; i < window->count; i++)
        vote(&election, window->whole[i].kind, window->whole[i].packets);
    uint64_t packets[LEADERS] = {0}, first[LEADERS] = {0};
    for (uint32_t i = 0; i < window->count; i++) {
        const uint32_t alone =
            fit_strand(discounting->recall.fit, window->scale, window->whole[i].kind);
        const uint32_t leader = alone == ANY_LEADER ? election.leader : alone;
        packets[leader] += window->whole[i].packets;
        first[leader] += window->halves[0][i].packets;
    }
    for (uint32_t leader = 0; leader < LEADERS; leader++)
        if (packets[leader])
            discount(discounting,
                     (struct split_window){
                         .packets = packets[leader], .scale = window->scale, .leader = leader},
                     first[leader]);
    return true;
}

void fit_discount_peaks(const struct fit *fit, struct split_table *splits)
{
    struct discounting discounting = {{.fit = fit}, splits, random_seeded(1)};
    walk_peaks(fit, discount_window, &discounting, NULL);
}
