#include "control/size/plan.h"

enum { MILDEST = 256 };

struct aim {
    uint32_t class, classes;
};

static bool turn_impatience(struct search *search, uint32_t impatience, const void *context)
{
    const struct aim *aim = context;
    search->setting.impatience[aim->class] = impatience;
    return search_meets(search, WAIT_TARGETS, aim->classes);
}

/* The smallest L whose share, 1 / (L + 1), still fits beside the other classes'. */
static uint32_t keenest(const struct search *search, uint32_t class)
{
    if (search->port.classes[class].weight)
        return UINT32_MAX; /* a class cannot have both */
    double spare = 1 - 1e-9;
    for (uint32_t c = 0; c < search->port.class_count; c++)
        if (c != class && search->setting.impatience[c])
            spare -= 1 / (search->setting.impatience[c] + 1.0);
    return spare > 1e-6 ? (uint32_t)(1 / spare) : UINT32_MAX;
}

static void ease(struct search *search, struct aim aim)
{
    search_towards(search, (struct knob){turn_impatience, &aim},
                   search->setting.impatience[aim.class], MILDEST);
}

/* Helps each class in turn. Returns the class that was left too small a share, or 0. */
static uint32_t help_each(struct search *search)
{
    for (uint32_t pass = 0; pass < 2; pass++) {
        for (uint32_t c = 1; c < search->port.class_count; c++) {
            const struct aim own = {c, 1u << c};
            if (search_meets(search, WAIT_TARGETS, own.classes))
                continue;
            if (keenest(search, c) > MILDEST || !turn_impatience(search, keenest(search, c), &own))
                return c;
            ease(search, own);
        }
    }
    return 0;
}

bool plan_impatience(struct search *search)
{
    struct setting *setting = &search->setting;
    for (uint32_t c = 0; c < search->port.class_count; c++)
        if (setting->scheduler != SCHEDULER_IMPATIENCE || search->port.classes[c].max_wait_s > 0)
            setting->impatience[c] = 0;
    setting->scheduler = SCHEDULER_IMPATIENCE;

    const struct setting fresh = *setting;
    const uint32_t short_changed = help_each(search);
    if (short_changed) {
        /* Once more, with the first pick for that class. */
        *setting = fresh;
        if (keenest(search, short_changed) > MILDEST)
            return false;
        setting->impatience[short_changed] = keenest(search, short_changed);
        help_each(search);
    }
    if (!search_meets(search, WAIT_TARGETS, ALL_CLASSES))
        return false;
    if (short_changed)
        ease(search, (struct aim){short_changed, ALL_CLASSES});
    return true;
}
