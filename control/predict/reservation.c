#include "control/predict/reservation.h"

#include <stdlib.h>
#include <string.h>

#include "control/run/batches.h"
#include "control/traffic/random.h"
#include "dataplane/base/progress.h"
#include "dataplane/base/util.h"
#include "model/weir_model.h"

/* Offsets need a longest burst. One exponential burst in 160,000 is longer than this. */
static const double LONGEST[BURST_LAWS] = {12, 15 / 2.6};

/* From `time` until the next step, this many channels are booked. */
struct step {
    double time;
    uint32_t booked;
};

/* The steps from `first` up to `end` are in order of time; those before `first` are past. */
struct diary {
    struct step *steps;
    size_t first, end, capacity;
};

struct booker {
    const struct reservation_plan *plan;
    struct random random;
    struct diary diary;
    double now, total_load, offsets[MAX_CLASSES];
};

/* The last step at or before `time`. */
static size_t find_step(const struct diary *diary, double time)
{
    size_t low = diary->first, high = diary->end;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (diary->steps[middle].time <= time)
            low = middle;
        else
            high = middle;
    }
    return low;
}

static void forget_past(struct diary *diary, double now)
{
    diary->first = find_step(diary, now);
    if (diary->end + 2 <= diary->capacity)
        return;
    diary->end -= diary->first;
    memmove(diary->steps, diary->steps + diary->first, diary->end * sizeof *diary->steps);
    diary->first = 0;
    diary->capacity = 2 * diary->end + 1024;
    diary->steps = must_resize(diary->steps, diary->capacity * sizeof *diary->steps);
}

static void split_step(struct diary *diary, size_t index, double time)
{
    struct step *step = &diary->steps[index];
    memmove(step + 1, step, (diary->end++ - index) * sizeof *step);
    step[1].time = time;
}

static bool book(struct diary *diary, double from, double until, uint32_t channels)
{
    const size_t first = find_step(diary, from), last = find_step(diary, until);
    for (size_t i = first; i <= last; i++)
        if (diary->steps[i].booked >= channels)
            return false;
    split_step(diary, last, until);
    split_step(diary, first, from);
    for (size_t i = first + 1; i <= last + 1; i++)
        diary->steps[i].booked++;
    return true;
}

static double draw_length(struct booker *booker)
{
    if (booker->plan->law == BURSTS_EXPONENTIAL)
        return random_exponential(&booker->random);
    const double chance = random_fraction(&booker->random);
    return 15 / (chance < 0.1 ? 2.6 : chance < 0.6 ? 39.0 : 26.0);
}

/* Returns whether the next burst was booked, and its class. */
static bool next_burst(struct booker *booker, uint32_t *class)
{
    const struct reservation_plan *plan = booker->plan;
    booker->now += random_exponential(&booker->random) / booker->total_load;
    double choice = random_fraction(&booker->random) * booker->total_load;
    for (*class = 0; *class + 1 < plan->class_count && choice >= plan->load[*class]; ++*class)
        choice -= plan->load[*class];
    forget_past(&booker->diary, booker->now);
    const double from = booker->now + booker->offsets[*class];
    return book(&booker->diary, from, from + draw_length(booker), plan->channels);
}

void simulate_reservations(const struct reservation_plan *plan, struct figure blocking[])
{
    struct booker booker = {.plan = plan,
                            .random = random_seeded(plan->seed),
                            .diary = {must_allocate(1, sizeof(struct step)), 0, 1, 1}};
    double longest[MAX_CLASSES] = {0};
    for (uint32_t c = 0; c < plan->class_count; c++) {
        longest[c] = LONGEST[plan->law];
        booker.total_load += plan->load[c];
    }
    weir_vu_zukerman_offsets(longest, plan->class_count, 0, 0, booker.offsets);

    uint32_t class = 0;
    while (booker.now < booker.offsets[0] + LONGEST[plan->law])
        next_burst(&booker, &class);
    struct batches batches[MAX_CLASSES] = {0};
    struct progress progress = progress_start("simulating");
    for (uint64_t burst = 0; burst < plan->bursts; burst++) {
        const uint64_t batch = burst * BATCHES / plan->bursts;
        const bool booked = next_burst(&booker, &class);
        batches[class].whole[batch]++;
        batches[class].part[batch] += !booked;
        if (burst % 16384 == 0)
            progress_update(&progress, (double)burst / (double)plan->bursts);
    }
    progress_end(&progress);
    free(booker.diary.steps);
    for (uint32_t c = 0; c < plan->class_count; c++)
        blocking[c] = batches_share(&batches[c], 1 + sqrt(plan->channels));
}
