/* Tells the user what was understood of a text trace, and what was only guessed. */
#pragma once

#include "control/traffic/trace/survey.h"

struct label {
    char text[80];
};

/* A column's heading in quotes, or else its number. */
struct label label_of(const struct survey *survey, int32_t cell);

void explain_layout(const struct survey *survey, const struct layout *layout);
