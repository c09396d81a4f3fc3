/* Lets a command that runs on end cleanly at Ctrl-C or SIGTERM. */
#pragma once

#include <stdbool.h>

/* From here on, either signal cuts a sleep or a poll short, and does not end the program. */
void catch_interrupts(void);
bool interrupted(void);

/* False if interrupted. */
bool sleep_seconds(double seconds);
