#include "control/run/figure.h"

#include <stdio.h>

const char *const method_names[] = {"exact", "approximate", "fitted", "simulated"};

struct formatted format_figure(enum format format, const struct figure *figure)
{
    struct formatted out;
    snprintf(out.text, sizeof out.text, "%s%.30s", figure->is_bound ? "<" : "",
             format_number(format, figure->value).text);
    return out;
}
