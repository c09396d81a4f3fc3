/* Why no setting works, and what the user might change. */
#pragma once

#include "control/size/search.h"

void explain_miss(const struct search *search, const struct sizing *sizing, struct error *error);
