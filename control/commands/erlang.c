#include <math.h>
#include <string.h>

#include "control/cli/command.h"
#include "control/output/prediction.h"
#include "control/predict/reservation.h"
#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"
#include "dataplane/config/units.h"
#include "model/weir_model.h"

enum { USUAL_BURSTS = 2000000, MAX_HOPS = 1000000 };

/* A value for each class. */
struct list {
    uint32_t count;
    double values[MAX_CLASSES];
};

struct question {
    struct list load, max_loss, max_burst;
    double total_load, hop_delay;
    uint64_t channels, hops, bursts, seed;
};

/* With `classes` above 0, the list has that many values, or one for them all. */
static bool read_list(const struct invocation *call, const char *name,
                      bool (*parse)(const char *, double *, struct error *), uint32_t classes,
                      struct list *list, struct error *error)
{
    if (!option_text(call, name))
        return true;
    char *copy AUTO_FREE = must_format("%s", option_text(call, name));
    for (char *rest = copy; rest; list->count++) {
        if (list->count == MAX_CLASSES)
            return fail(error, "--%s: too many values; give at most %d", name, MAX_CLASSES);
        if (!parse(trim(strsep(&rest, ",")), &list->values[list->count], error))
            return fail_within(error, "--%s: ", name);
    }
    if (classes && list->count != 1 && list->count != classes)
        return fail(error, "--%s: %u values for %u classes; give one for each, or one for all",
                    name, list->count, classes);
    for (; list->count < classes; list->count++)
        list->values[list->count] = list->values[0];
    return true;
}

static bool check_question(const struct invocation *call, const struct question *question,
                           struct error *error)
{
    if (!question->load.count)
        return fail(error, "no load; give each class's in erlangs, as in --load 3,2.5");
    if (!question->channels && !question->max_loss.count)
        return fail(error, "nothing to work out; give --channels K or --max-loss A,B,...");
    for (uint32_t c = 0; c < question->max_loss.count; c++)
        if (question->max_loss.values[c] < 1e-300 || question->max_loss.values[c] > 1)
            return fail(error, "--max-loss: %g is out of range; use 1e-300 to 1",
                        question->max_loss.values[c]);
    if (!question->max_burst.count && (option_text(call, "hops") || option_text(call, "hop-delay")))
        return fail(error, "offsets need each class's longest burst; add --max-burst T,T,...");
    if (option_text(call, "simulate") &&
        !(question->total_load > 0 && question->total_load <= MAX_RESERVATION_LOAD))
        return fail(error,
                    "--simulate takes a load above 0 and up to %d erlangs in all; leave it "
                    "out for the formula alone",
                    MAX_RESERVATION_LOAD);
    return true;
}

static bool read_question(const struct invocation *call, struct question *question,
                          struct error *error)
{
    *question = (struct question){.hops = 1, .seed = 1};
    if (!read_list(call, "load", parse_fraction, 0, &question->load, error))
        return false;
    const uint32_t classes = question->load.count;
    for (uint32_t c = 0; c < classes; c++)
        question->total_load += question->load.values[c];
    question->bursts = (uint64_t)(USUAL_BURSTS / fmax(1, question->total_load * classes / 100));
    return read_list(call, "max-loss", parse_fraction, classes, &question->max_loss, error) &&
           read_list(call, "max-burst", parse_seconds, classes, &question->max_burst, error) &&
           option_count(call, "channels", 1, WEIR_MAX_CHANNELS, &question->channels, error) &&
           option_count(call, "hops", 0, MAX_HOPS, &question->hops, error) &&
           option_seconds(call, "hop-delay", &question->hop_delay, error) &&
           option_count(call, "bursts", 1, UINT32_MAX, &question->bursts, error) &&
           option_count(call, "seed", 0, INT64_MAX, &question->seed, error) &&
           check_question(call, question, error);
}

static void add_simulation(const struct question *question, enum burst_law law, bool for_table,
                           json_t *classes)
{
    static const char *const names[BURST_LAWS] = {"exponential", "three_point"};
    const struct reservation_plan plan = {
        question->load.values, question->load.count, (uint32_t)question->channels, law,
        question->bursts,      question->seed};
    struct figure blocking[MAX_CLASSES];
    simulate_reservations(&plan, blocking);
    for (uint32_t c = 0; c < plan.class_count; c++)
        json_object_set_new(
            json_array_get(classes, c), names[law],
            for_table ? json_sprintf("%s %s", format_figure(FORMAT_PROBABILITY, &blocking[c]).text,
                                     format_margin(FORMAT_PROBABILITY, &blocking[c]).text)
                      : json_pack("{so s[oo] sb}", "blocking", json_finite(blocking[c].value),
                                  "interval", json_finite(blocking[c].low),
                                  json_finite(blocking[c].high), "bound", blocking[c].is_bound));
}

static json_t *classes_json(const struct question *question, const double blocking[])
{
    double offsets[MAX_CLASSES];
    weir_vu_zukerman_offsets(question->max_burst.values, question->max_burst.count,
                             (uint32_t)question->hops, question->hop_delay, offsets);
    json_t *classes = json_array();
    for (uint32_t c = 0; c < question->load.count; c++) {
        json_t *class = json_pack("{si sf sf}", "priority", (int)c + 1, "load",
                                  question->load.values[c], "blocking", blocking[c]);
        if (question->max_burst.count)
            json_object_set_new(class, "offset_s", json_finite(offsets[c]));
        json_array_append_new(classes, class);
    }
    return classes;
}

static void print_answer(const struct invocation *call, const json_t *result)
{
    static const struct column columns[] = {
        {"class", "priority", FORMAT_COUNT},
        {"erlangs", "load", FORMAT_NUMBER},
        {"blocking", "blocking", FORMAT_PROBABILITY},
        {"offset", "offset_s", FORMAT_SECONDS},
        {"reserving, exponential", "exponential", FORMAT_TEXT},
        {"reserving, three-point", "three_point", FORMAT_TEXT},
    };
    if (call->json) {
        render_json(stdout, result);
        return;
    }
    printf("channels: %.0f\n", json_number_at(result, "channels"));
    render_table(stdout, columns, COUNT_OF(columns), json_at(result, "classes"));
}

static enum status run(const struct invocation *call, struct error *error)
{
    struct question question;
    if (!read_question(call, &question, error))
        return STATUS_BAD_INPUT;
    const struct list *load = &question.load;
    uint32_t channels = (uint32_t)question.channels;
    double blocking[MAX_CLASSES];
    if ((!channels && weir_vu_zukerman_channels(load->values, question.max_loss.values, load->count,
                                                &channels) != WEIR_OK) ||
        weir_vu_zukerman(load->values, load->count, channels, blocking) != WEIR_OK) {
        error_format(error, "that takes more than the limit of %d channels; lower the loads",
                     WEIR_MAX_CHANNELS);
        return STATUS_BAD_INPUT;
    }
    question.channels = channels;

    json_auto_t *result = json_pack("{si so}", "channels", (int)channels, "classes",
                                    classes_json(&question, blocking));
    for (uint32_t law = 0; law < BURST_LAWS && option_text(call, "simulate"); law++)
        add_simulation(&question, law, !call->json, json_at(result, "classes"));
    print_answer(call, result);
    for (uint32_t c = 0; c < question.max_loss.count; c++) {
        if (blocking[c] > question.max_loss.values[c]) {
            error_format(error,
                         "class %u misses its --max-loss on %u channels; leave out "
                         "--channels to learn how many it needs",
                         c + 1, channels);
            return STATUS_NO;
        }
    }
    return STATUS_DONE;
}

const struct command erlang_command = {
    .name = "erlang",
    .arguments = "",
    .summary = "blocking per class on bufferless channels",
    .description = "For channels with preemptive priority, first class first, gives each class's "
                   "blocking, or the fewest channels that meet --max-loss. With --max-burst it "
                   "adds the offset times that make just-enough-time reservation strictly "
                   "prioritised.",
    .example = "weirctl erlang --load 3,2.5,3 --channels 10 --simulate",
    .options = {{"load", "A,B,...", "each class's load in erlangs", 0},
                {"channels", "K", "how many channels there are", 0},
                {"max-loss", "A,B,...", "the blocking that each class may suffer", 0},
                {"max-burst", "T,T,...", "each class's longest burst, for offsets", 0},
                {"hops", "H", "the most hops on a path (1)", 0},
                {"hop-delay", "T", "a control packet's time at each hop (0)", 0},
                {"simulate", NULL, "also run a reservation scheduler, with two laws of length", 0},
                {"bursts", "N", "how many bursts to simulate (2M; fewer at large loads)", 0},
                {"seed", "S", "the seed of the simulation (1)", 0}},
    .run = run,
};
