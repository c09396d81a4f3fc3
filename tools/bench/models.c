/* Times the models and the simulator. */
#include <stdlib.h>
#include <sys/resource.h>

#include "control/output/prediction.h"
#include "control/predict/methods.h"
#include "control/run/simulate.h"
#include "dataplane/base/util.h"

enum { REPEATS = 5, SIMULATED_PACKETS = 10000000 };

#define SWITCH "pushout = oldest\n[traffic]\narrivals = slotted\ninputs = 32\n"
#define TWO_CLASSES "[class a]\nload = 0.3\n[class b]\nload = 0.45\n"
#define THREE_CLASSES "[class a]\nload = 0.4\n[class b]\nload = 0.3\n[class c]\nload = 0.2999\n"
#define SIX_CLASSES                                                           \
    "[class a]\nload = 0.3\n[class b]\nload = 0.05\n[class c]\nload = 0.09\n" \
    "[class d]\nload = 0.07\n[class e]\nload = 0.14\n[class f]\nload = 0.1\n"
#define THRESHOLD "[class a]\nload = 0.4\nexcess-load = 0.4\nthreshold = 1\n[class b]\nload = 0.4\n"

enum job { PUBLISHED, LOSSES, ERLANG, SIMULATION };

static const struct bench_case {
    const char *name;
    enum job job;
    uint32_t buffer;
    const char *config;
} cases[] = {
    {"published pushout, 6 classes, N=32", PUBLISHED, 16, SWITCH SIX_CLASSES},
    {"published pushout, 2 classes, N=32", PUBLISHED, 128, SWITCH TWO_CLASSES},
    {"threshold, imix", LOSSES, 100000, THRESHOLD},
    {"threshold, imix", LOSSES, 1000000, THRESHOLD},
    {"strict pushout, slotted", LOSSES, 100000, SWITCH "packet-size = 64\n" THREE_CLASSES},
    {"strict pushout, slotted", LOSSES, 1000000, SWITCH "packet-size = 64\n" THREE_CLASSES},
    {"strict pushout, Poisson, imix", LOSSES, 100000, "pushout = oldest\n" THREE_CLASSES},
    {"Erlang, 3 classes", ERLANG, 100000, ""},
    {"Erlang, 3 classes", ERLANG, 1000000, ""},
    {"simulate 10M, Poisson, threshold", SIMULATION, 40, THRESHOLD},
    {"simulate 10M, slotted, pushout", SIMULATION, 16, SWITCH "packet-size = 64\n" TWO_CLASSES},
};

static bool run_once(const struct bench_case *bench, const struct port_config *port,
                     struct error *error)
{
    static struct simulation result;
    if (bench->job == SIMULATION)
        return simulate_port(port, &(struct simulation_plan){.packets = SIMULATED_PACKETS}, &result,
                             error);
    if (bench->job == ERLANG) {
        const double each = bench->buffer / 3.0;
        double blocking[3];
        return weir_vu_zukerman((double[]){each, each, each}, 3, bench->buffer, blocking) ==
                   WEIR_OK ||
               fail(error, "Erlang B refused");
    }
    const struct predict_options options = {.published = bench->job == PUBLISHED,
                                            .losses_only = true};
    return predict_port(port, &options, &result.prediction, error);
}

static int by_value(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static json_t *measure(const struct bench_case *bench, struct error *error)
{
    char *text AUTO_FREE =
        must_format("[port p]\nrate = 1 Gbit/s\nbuffer = %u\n%s", bench->buffer, bench->config);
    struct config *config AUTO_CONFIG = config_parse(text, bench->name, error);
    if (!config)
        return NULL;
    struct port_config *port = &config->ports[0];
    if (port->classes[0].threshold != NO_THRESHOLD)
        port->classes[0].threshold = port->buffer - port->buffer / 4;

    double seconds[REPEATS];
    for (uint32_t i = 0; i < REPEATS; i++) {
        const uint64_t start = monotonic_ns();
        if (!run_once(bench, port, error))
            return NULL;
        seconds[i] = (double)(monotonic_ns() - start) / NS_PER_SECOND;
    }
    qsort(seconds, REPEATS, sizeof *seconds, by_value);
    const double median = seconds[REPEATS / 2];
    return json_pack(
        "{ss si sf so}", "case", bench->name, "size", (int)bench->buffer, "time", median, "rate",
        bench->job == SIMULATION ? json_real(SIMULATED_PACKETS / median) : json_null());
}

int main(void)
{
    static const struct column columns[] = {
        {"model", "case", FORMAT_TEXT},
        {"size", "size", FORMAT_COUNT},
        {"median", "time", FORMAT_SECONDS},
        {"rate", "rate", FORMAT_PACKET_RATE},
    };
    json_auto_t *rows = json_array();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        json_t *row = measure(&cases[i], &error);
        if (!row) {
            fprintf(stderr, "bench-models: %s\n", error.text);
            return EXIT_FAILURE;
        }
        json_array_append_new(rows, row);
    }
    render_table(stdout, columns, COUNT_OF(columns), rows);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("Peak memory over all cases: %.0f MB\n", (double)usage.ru_maxrss / 1000);
    return EXIT_SUCCESS;
}
