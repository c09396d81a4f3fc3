#include "tools/validate/draw.h"

#include <stdio.h>
#include <stdlib.h>

#include "control/traffic/random.h"
#include "dataplane/base/util.h"
#include "dataplane/config/config.h"

enum { MBITS = 100 };

struct draft {
    struct random random;
    FILE *out;
    uint32_t classes, buffer;
    double load;
    bool plain; /* within reach of the chains: no meters, on/off or sizes by class */
    bool slotted, pushout, impatience, excess;
};

static bool chance(struct draft *draft, double probability)
{
    return random_fraction(&draft->random) < probability;
}

static uint32_t whole_between(struct draft *draft, uint32_t least, uint32_t most)
{
    return least + random_under(&draft->random, most - least + 1);
}

static double between(struct draft *draft, double least, double most)
{
    return least + (most - least) * random_fraction(&draft->random);
}

static const char *any_size(struct draft *draft)
{
    static const char *const sizes[] = {"64", "200", "1000", "imix", "100:3, 1400:1"};
    return sizes[random_under(&draft->random, COUNT_OF(sizes))];
}

static void write_port(struct draft *draft)
{
    const uint32_t scheduler = random_under(&draft->random, 3);
    draft->impatience = scheduler == SCHEDULER_IMPATIENCE;
    draft->pushout = chance(draft, 0.55);
    draft->buffer = chance(draft, 0.7) ? whole_between(draft, 2, 16) : whole_between(draft, 17, 90);
    draft->load = between(draft, draft->buffer > 16 ? 0.85 : 0.5, 1.35);
    if (chance(draft, 0.06)) {
        draft->buffer = whole_between(draft, 5000, 10000);
        draft->load = between(draft, 1.1, 1.3);
    }
    fprintf(draft->out, "[port wan]\nrate = %d Mbit/s\nbuffer = %u\nscheduler = %s\npushout = %s\n",
            MBITS, draft->buffer, scheduler_names[scheduler],
            pushout_names[draft->pushout ? whole_between(draft, 1, 2) : PUSHOUT_OFF]);
}

static void write_meter(struct draft *draft, double load)
{
    const double cir = load * MBITS * between(draft, 0.4, 1.1);
    fprintf(draft->out, "cir = %.3f Mbit/s\n", cir);
    fprintf(draft->out, "cbs = %u\n", whole_between(draft, 1600, 12000));
    if (chance(draft, 0.3))
        fprintf(draft->out, "ebs = %u\n", whole_between(draft, 1600, 12000));
    else if (chance(draft, 0.4))
        fprintf(draft->out, "pir = %.3f Mbit/s\npbs = 12000\n", cir * 1.4);
}

static void write_class(struct draft *draft, uint32_t class, double load)
{
    FILE *out = draft->out;
    const double excess = draft->excess && chance(draft, 0.6) ? between(draft, 0.2, 0.6) : 0;
    const bool metered = !draft->plain && chance(draft, 0.3);
    fprintf(out, "[class c%u]\nload = %.4f\nexcess-load = %.4f\n", class, load * (1 - excess),
            load * excess);
    if ((excess > 0 || metered) && chance(draft, 0.8))
        fprintf(out, "threshold = %u\n", whole_between(draft, 0, draft->buffer));
    if (metered)
        write_meter(draft, load);
    if (!draft->plain && chance(draft, 0.4))
        fprintf(out, "packet-size = %s\n", any_size(draft));
    if (draft->impatience && class > 0 && chance(draft, 0.8))
        fprintf(out, "impatience = %u\n", whole_between(draft, draft->classes - 1, 8));
    if (draft->pushout && chance(draft, 0.15))
        fprintf(out, "reserve = %u\n", (draft->buffer - 1) / (draft->classes + 1));
    if (draft->pushout && chance(draft, 0.25))
        fprintf(out, "loss-priority = %u\n", whole_between(draft, 1, 2));
}

static void write_traffic(struct draft *draft)
{
    const bool equal_packets = draft->slotted && draft->plain;
    fprintf(draft->out, "[traffic]\npacket-size = %s\n", equal_packets ? "64" : any_size(draft));
    if (!equal_packets && chance(draft, 0.3))
        fputs("service = exponential\n", draft->out);
    if (draft->slotted) {
        fprintf(draft->out, "arrivals = slotted\ninputs = %u\n", 1u << whole_between(draft, 1, 5));
    } else if (!draft->plain && chance(draft, 0.4)) {
        fprintf(draft->out, "arrivals = on-off\non-time = %u us\n", whole_between(draft, 20, 400));
        fprintf(draft->out, "off-time = %u us\n", whole_between(draft, 20, 400));
    }
}

char *draw_config(uint64_t seed)
{
    char *text = NULL;
    size_t size = 0;
    struct draft draft = {.random = random_seeded(seed), .out = open_memstream(&text, &size)};
    if (!draft.out)
        abort();
    draft.classes = whole_between(&draft, 1, 5);
    draft.plain = chance(&draft, 0.7);
    draft.slotted = chance(&draft, 0.3);
    draft.excess = chance(&draft, 0.5);
    write_port(&draft);

    double weights[MAX_CLASSES] = {0}, total = 0;
    for (uint32_t c = 0; c < draft.classes; c++)
        total += weights[c] = between(&draft, 1, 4);
    for (uint32_t c = 0; c < draft.classes; c++)
        write_class(&draft, c, draft.load * weights[c] / total);
    write_traffic(&draft);
    fclose(draft.out);
    return text;
}
