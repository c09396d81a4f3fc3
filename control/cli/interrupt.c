#include "control/cli/interrupt.h"

#include <signal.h>
#include <time.h>

static volatile sig_atomic_t caught;

static void note_signal(int number)
{
    caught = number;
}

void catch_interrupts(void)
{
    const struct sigaction action = {.sa_handler = note_signal};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interrupted(void)
{
    return caught;
}

bool sleep_seconds(double seconds)
{
    struct timespec left = {(time_t)seconds, (long)((seconds - (double)(time_t)seconds) * 1e9)};
    while (!caught && nanosleep(&left, &left) != 0)
        continue;
    return !caught;
}
