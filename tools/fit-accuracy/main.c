/* Holds fits against replays of their own traces, and prints a line for each loss that it judges.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/predict/predict.h"
#include "control/run/run.h"
#include "control/traffic/fit/fit.h"
#include "dataplane/base/util.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/units.h"
#include "dataplane/measure/profile.h"
#include "tools/fit-accuracy/sample.h"

enum setting { ONE_CLASS, METER, EIGHT_CLASSES, MARKED_FLOWS, MARKED_TAILS, SETTINGS };
static const char *const setting_names[] = {"one", "meter", "eight", "marked-flows",
                                            "marked-tails"};

/* The rates are those at which one class loses this much in RATE_BUFFER places. */
static const double rate_losses[] = {1e-1, 2e-2, 3e-3};
static const uint32_t buffers[] = {8, 32, 128, 512};
enum { RATES = COUNT_OF(rate_losses), RATE_BUFFER = 32, FEWEST_DROPS = 50, BURST_FRAMES = 16 };
#define LEAST_LOSS 1e-3

struct study {
    const char *name;
    struct sample sample;
    double mean_length, rates[RATES]; /* bit/s */
    bool live;
    struct engine_stats stats;
};

static void require(bool done, const struct error *error)
{
    if (done)
        return;
    fprintf(stderr, "fit-accuracy: %s\n", error->text);
    exit(STATUS_FAILED);
}

static uint32_t burst_bytes(const struct study *study)
{
    return (uint32_t)fmax(BURST_FRAMES * study->mean_length, 4000);
}

static struct config *configure(const struct study *study, enum setting setting, double rate,
                                uint32_t buffer, bool pushout)
{
    char *text AUTO_FREE = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    fprintf(out, "[port link]\nrate = %.0f bit/s\nbuffer = %u\npushout = %s\n", rate, buffer,
            pushout ? "oldest" : "off");
    for (uint32_t i = 1; setting == EIGHT_CLASSES && i < FLOW_GROUPS; i++)
        fprintf(out, "[class c%u]\ndscp = %u\n", i, i);
    fprintf(out, "[class rest]\n");
    if (setting == METER)
        fprintf(out, "cir = %.0f bit/s\ncbs = %u\n", 0.7 * rate, burst_bytes(study));
    if (setting != ONE_CLASS && setting != EIGHT_CLASSES)
        fprintf(out, "threshold = %u\n", buffer / 2);
    fclose(out);
    struct error error;
    struct config *config = config_parse(text, "link", &error);
    require(config, &error);
    return config;
}

/* Marked tails are what a token bucket upstream would make of the packets. */
static void mark(struct study *study, enum setting setting)
{
    double tokens = 0;
    uint64_t last = 0;
    for (size_t i = 0; i < study->sample.count; i++) {
        struct sampled_packet *packet = &study->sample.packets[i];
        tokens = fmin(tokens + (double)(packet->time - last) * 0.7 * study->rates[1] / 8e9,
                      burst_bytes(study));
        last = packet->time;
        const bool is_tail = tokens < packet->length;
        tokens -= is_tail ? 0 : packet->length;
        packet->mark = lane_of(setting == EIGHT_CLASSES ? packet->group : 0,
                               setting == MARKED_FLOWS ? packet->group % 2
                                                       : setting == MARKED_TAILS && is_tail);
    }
}

static void replay(struct study *study, const struct port_config *port)
{
    struct sample_source from = sample_source(&study->sample);
    struct run run AUTO_RUN;
    struct error error;
    require(run_start(&run, port, &from.source, NULL, &error), &error);
    run_packets(&run, UINT64_MAX);
    run_serve(&run, UINT64_MAX);
    run_snapshot(&run, &study->stats);
}

static double rate_that_loses(struct study *study, double loss)
{
    double low = 1e3, high = 1e11;
    while (high > 1.05 * low) {
        const double rate = sqrt(low * high);
        struct config *config AUTO_CONFIG = configure(study, ONE_CLASS, rate, RATE_BUFFER, false);
        replay(study, config->ports);
        const double drops = (double)account_drops(study->stats.classes[0].colours);
        *(drops > loss * (double)study->sample.count ? &low : &high) = rate;
    }
    return low;
}

/* By way of its file, as a user has it. */
static struct fit *fit_sample(const struct study *study, const struct port_config *port)
{
    struct profile *profiles AUTO_FREE = must_allocate(2, sizeof *profiles);
    struct split_table *tables AUTO_FREE = must_allocate(SCALES, sizeof *tables);
    profile_init(&profiles[0], port_profile_basis(port), 0);
    profiles[0].roomy = study->live ? NULL : tables;
    const struct sampled_packet *packet = study->sample.packets;
    for (; packet < study->sample.packets + study->sample.count; packet++)
        profile_add(&profiles[0], packet->time, &packet->mark, &packet->length, 1);
    profile_snapshot(&profiles[1], &profiles[0], packet[-1].time);
    struct error error;
    struct fit *made AUTO_FIT = fit_from_profiles(NULL, &profiles[1], port, &error);
    require(made, &error);
    char *text AUTO_FREE = fit_text(made);
    struct fit *fit = fit_parse(text, study->name, &error);
    require(fit, &error);
    return fit;
}

static void judge(struct study *study, enum setting setting, const struct fit *fit,
                  const struct port_config *port)
{
    replay(study, port);
    struct prediction fitted;
    struct error error;
    bool predicted = false;
    for (uint32_t lane = 0; lane < port->class_count * COLOURS; lane++) {
        const struct account *account =
            &study->stats.classes[mark_class(lane)].colours[mark_colour(lane)];
        const double drops = (double)account_drops(account),
                     loss = drops / (double)account->offered;
        if (drops < FEWEST_DROPS || loss < LEAST_LOSS)
            continue;
        require(predicted || fit_predict(fit, port, 1, &fitted, &error), &error);
        predicted = true;
        printf("%s\t%s\t%zu\t%.0f\t%u\t%u\t%.0f\t%.2e\t%.3g\n", setting_names[setting], study->name,
               study->sample.count, rate_per_second(port->rate), port->buffer, lane, drops, loss,
               fitted.classes[mark_class(lane)].loss[mark_colour(lane)].value / loss);
    }
}

/* One fit serves all the rates and buffers. Eight classes have pushout in every other case. */
static void try_setting(struct study *study, enum setting setting)
{
    mark(study, setting);
    struct config *first AUTO_CONFIG = configure(study, setting, study->rates[1], 64, false);
    struct fit *fit AUTO_FIT = fit_sample(study, first->ports);
    for (uint32_t rate = 0; rate < RATES; rate++) {
        for (uint32_t i = 0; i < COUNT_OF(buffers); i++) {
            struct config *config AUTO_CONFIG =
                configure(study, setting, study->rates[rate], buffers[i],
                          setting == EIGHT_CLASSES && (rate + i) % 2);
            judge(study, setting, fit, config->ports);
        }
    }
}

int main(int argc, char **argv)
{
    static struct study study;
    const char *chosen = getenv("SETTINGS");
    study.live = getenv("LIVE");
    for (int i = 1; i < argc; i++) {
        struct error error;
        study.name = argv[i];
        study.sample.count = 0;
        require(sample_load(argv[i], &study.sample, &error), &error);
        study.mean_length = 0;
        for (size_t j = 0; j < study.sample.count; j++)
            study.mean_length += study.sample.packets[j].length / (double)study.sample.count;
        for (uint32_t rate = 0; rate < RATES; rate++)
            study.rates[rate] = rate_that_loses(&study, rate_losses[rate]);
        for (enum setting setting = 0; setting < SETTINGS; setting++)
            if (!chosen || strstr(chosen, setting_names[setting]))
                try_setting(&study, setting);
    }
    free(study.sample.packets);
    return 0;
}
