/* Compiles one `match` filter for live packets. It always gives the answer that libpcap would. */
#pragma once

#include "dataplane/base/error.h"
#include "dataplane/poll/classify.h"

bool live_filter_init(struct live_filter *filter, const char *expression, struct error *error);

/* Accepts all zeros too. */
void live_filter_free(struct live_filter *filter);
