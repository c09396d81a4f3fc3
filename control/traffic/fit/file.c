/* The fit file (docs/traffic.md). */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/traffic/fit/peaks.h"
#include "dataplane/base/file.h"
#include "dataplane/base/util.h"
#include "dataplane/protocol/json_text.h"
#include "dataplane/protocol/profile_json.h"
#include "dataplane/protocol/react_json.h"

static const char format_name[] = "weir-fit";

/* A formatter or a change of encoding makes a file longer than we wrote it. */
enum { MOST_READ_BYTES = 16 * MAX_FIT_BYTES, FEWEST_A_ROW = 4 };

/* Cuts a row to at most `most` windows, taken at even steps. */
static void thin_row(uint32_t counts[SPLITS], double most)
{
    double total = 0, seen = 0, kept = 0;
    for (uint32_t split = 0; split < SPLITS; split++)
        total += counts[split];
    for (uint32_t split = 0; total > most && split < SPLITS; split++) {
        seen += counts[split];
        counts[split] = (uint32_t)(round(seen * most / total) - kept);
        kept += counts[split];
    }
}

static json_t *senders_json(const struct fit *fit)
{
    json_t *list = json_array();
    for (uint32_t i = 0; i < fit->basis.class_count; i++) {
        json_t *json =
            fit->senders[i].known ? react_summary_json(&fit->senders[i].seen) : json_null();
        json_object_set_new(json, "held", json_boolean(fit->senders[i].held));
        json_array_append_new(list, json);
    }
    return list;
}

static json_t *colours_apart_json(const struct fit *fit)
{
    json_t *rows = json_array();
    for (uint32_t scale = 0; scale < SCALES; scale++)
        if (fit->colours_apart[scale])
            json_array_append_new(rows, json_pack("[ii]", scale, fit->colours_apart[scale]));
    return rows;
}

static json_t *fit_json(const struct fit *fit, const struct split_table *splits)
{
    json_t *classes = json_array(), *outline = json_array(), *habits = json_array();
    for (uint32_t i = 0; i < fit->basis.class_count; i++)
        json_array_append_new(classes, json_string(fit->names[i]));
    const uint64_t first = fit->start >> (fit->basis.shift + fit->outline_scale);
    for (const struct part *part = fit->outline; part < fit->outline + fit->outline_count; part++)
        json_array_append_new(outline, json_pack("[IiIi]", (json_int_t)(part->window - first),
                                                 (int)part->kind, (json_int_t)part->packets,
                                                 (int)part->length));
    for (uint32_t i = 0; i < SCALES * GROUPS; i++) {
        const struct habit habit = fit->habits[i / GROUPS][i % GROUPS];
        if (habit.follows != 100 || habit.early || habit.scatter)
            json_array_append_new(habits, json_pack("[iiiii]", i / GROUPS, i % GROUPS,
                                                    habit.follows, habit.early, habit.scatter));
    }
    json_t *json =
        json_pack("{ss si so sb sI sI si so so sI}", "format", format_name, "version", FIT_VERSION,
                  "classes", classes, "ongoing", fit->ongoing, "start_ns", (json_int_t)fit->start,
                  "end_ns", (json_int_t)fit->end, "outline_scale", fit->outline_scale, "outline",
                  outline, "habits", habits, "coupled", (json_int_t)fit->coupled);
    json_object_update_new(json,
                           json_pack("{so so so}", "senders", senders_json(fit), "colours_apart",
                                     colours_apart_json(fit), "peaks", fit_peaks_json(fit)));
    profile_shared_to_json(json, &fit->basis, fit->sizes, splits);
    return json;
}

char *fit_text(const struct fit *fit)
{
    struct split_table *splits AUTO_FREE = must_allocate(1, sizeof *splits);
    /* Too long a file loses the precision of its busiest rows, and only then its latest rows. */
    for (uint32_t most = UINT32_MAX, rows = fit->splits.row_count;;) {
        *splits = fit->splits;
        splits->row_count = rows;
        for (uint32_t i = 0; i < rows; i++)
            thin_row(splits->rows[i].counts, most);
        json_auto_t *json = fit_json(fit, splits);
        char *text AUTO_FREE = json_dumps(json, JSON_COMPACT);
        if (!rows || strlen(text) < MAX_FIT_BYTES)
            return must_format("%s\n", text);
        rows = most > FEWEST_A_ROW ? rows : rows * 7 / 8;
        most = max32(min32(most / 2, 1024), FEWEST_A_ROW);
    }
}

static bool take_part(void *context, const double row[])
{
    struct fit *fit = context;
    const uint32_t shift = fit->basis.shift + fit->outline_scale;
    const struct part part = {(fit->start >> shift) + (uint64_t)row[0], (uint64_t)row[2],
                              (uint32_t)row[3], (uint32_t)row[1]};
    const struct part *last = fit->outline_count ? &fit->outline[fit->outline_count - 1] : NULL;
    const bool in_order = !last || part.window > last->window ||
                          (part.window == last->window && part.kind > last->kind);
    if (!in_order || fit->outline_count == RECENT_TALLIES || !part.packets ||
        part.window > (fit->end - 1) >> shift ||
        kind_lane(part.kind) >= fit->basis.class_count * COLOURS)
        return false;
    fit->outline[fit->outline_count++] = part;
    return true;
}

static bool take_habit(void *context, const double row[])
{
    struct fit *fit = context;
    fit->habits[(size_t)row[0]][(size_t)row[1]] =
        (struct habit){(int16_t)row[2], (int16_t)row[3], (int16_t)row[4]};
    return true;
}

static bool take_colours_apart(void *context, const double row[])
{
    struct fit *fit = context;
    fit->colours_apart[(size_t)row[0]] = (uint32_t)row[1];
    return true;
}

static bool read_classes(const json_t *classes, struct fit *fit, struct error *error)
{
    if (json_array_size(classes) != fit->basis.class_count)
        return fail(error, "\"classes\" must have %u members", fit->basis.class_count);
    for (uint32_t i = 0; i < fit->basis.class_count; i++) {
        const char *name = json_string_value(json_array_get(classes, i));
        if (!name || !*name || strlen(name) >= MAX_NAME)
            return fail(error, "class %u needs a name of 1 to %d bytes", i + 1, MAX_NAME - 1);
        memcpy(fit->names[i], name, strlen(name) + 1);
    }
    return true;
}

static bool read_senders(const json_t *list, struct fit *fit, struct error *error)
{
    if (list && json_array_size(list) != fit->basis.class_count)
        return fail(error, "\"senders\" must have %u members", fit->basis.class_count);
    for (uint32_t i = 0; i < json_array_size(list); i++) {
        const json_t *json = json_array_get(list, i);
        struct class_senders *senders = &fit->senders[i];
        senders->known = !json_is_null(json);
        senders->held = json_is_true(json_at(json, "held"));
        if (senders->known && !react_summary_from_json(json, &senders->seen, error))
            return fail_within(error, "the senders of class %s: ", fit->names[i]);
    }
    return true;
}

static bool read_cascade(const json_t *json, struct fit *fit, struct error *error)
{
    static const double outline[] = {0x1p57, KINDS, MOST_WINDOW_PACKETS + 1, LONGEST_FRAME + 1};
    static const double habits[] = {SCALES, GROUPS, MOST_FOLLOWS + 1, -101, -101};
    static const double apart[] = {SCALES, 1 << MAX_CLASSES};
    uint64_t scale = 0, coupled = 0;
    if (!profile_shared_from_json(json, &fit->basis, fit->sizes, &fit->splits, error) ||
        !read_classes(json_at(json, "classes"), fit, error) ||
        !read_senders(json_at(json, "senders"), fit, error) ||
        !json_whole(json, "start_ns", 0, INT64_MAX - 1, &fit->start, error) ||
        !json_whole(json, "end_ns", fit->start + 1, INT64_MAX, &fit->end, error) ||
        !json_whole(json, "coupled", 0, UINT32_MAX, &coupled, error) ||
        !json_whole(json, "outline_scale", 0, SCALES - 1, &scale, error))
        return false;
    fit->ongoing = json_is_true(json_at(json, "ongoing"));
    fit->coupled = (uint32_t)coupled;
    fit->outline_scale = (uint32_t)scale;
    return json_rows(json, "outline", outline, COUNT_OF(outline), take_part, fit, error) &&
           json_rows(json, "habits", habits, COUNT_OF(habits), take_habit, fit, error) &&
           (fit->outline_count || fail(error, "\"outline\" is empty")) &&
           json_later_rows(json, "colours_apart", apart, COUNT_OF(apart), take_colours_apart, fit,
                           error) &&
           (!json_at(json, "peaks") || fit_peaks_from_json(json_at(json, "peaks"), fit, error));
}

static bool read_fit(const char *text, const char *origin, struct fit *fit, struct error *error)
{
    json_error_t trouble;
    json_auto_t *json = json_loads(text, JSON_REJECT_DUPLICATES, &trouble);
    if (!json && strstr(text, format_name))
        return fail(error, "%s:%d: the fit is damaged (%s); make it again with weirctl fit", origin,
                    trouble.line, trouble.text);
    if (strcmp(json_text_at(json, "format"), format_name) != 0)
        return fail(error, "%s: not a fit; make one with weirctl fit CONFIG TRACE -o FIT", origin);
    if (json_number_at(json, "version") != FIT_VERSION)
        return fail(error,
                    "%s: the fit is of version %g, and this weirctl reads version %d; upgrade, or "
                    "make it again with weirctl fit",
                    origin, json_number_at(json, "version"), FIT_VERSION);
    struct error cause;
    return read_cascade(json, fit, &cause) ||
           fail(error, "%s: %s; make the fit again with weirctl fit", origin, cause.text);
}

struct fit *fit_parse(const char *text, const char *origin, struct error *error)
{
    struct fit *fit = fit_create();
    if (read_fit(text, origin, fit, error))
        return fit;
    fit_free(fit);
    return NULL;
}

struct fit *fit_read(const char *path, struct error *error)
{
    char *text AUTO_FREE = file_read_text(path, MOST_READ_BYTES, error);
    return text ? fit_parse(text, path, error) : NULL;
}
