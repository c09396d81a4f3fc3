/* Tells standard error how long work is going, once it has taken two seconds. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    const char *label;
    uint64_t started, shown_at;
    bool shown;
};

struct progress progress_start(const char *label);

/* `done` runs from 0 to 1, or is negative if unknown. It reads the clock: call it sparingly. */
void progress_update(struct progress *progress, double done);
void progress_end(struct progress *progress);
