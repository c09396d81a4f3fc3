/* Random configs that between them use every feature. */
#pragma once

#include <stdint.h>

/* The text of a valid config with one port, for the caller to free. */
char *draw_config(uint64_t seed);
