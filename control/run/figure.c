#include "control/run/figure.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *const method_names[] = {"exact", "approximate", "fitted", "simulated", "replayed"};

struct formatted format_figure(enum format format, const struct figure *figure)
{
    struct formatted out;
    snprintf(out.text, sizeof out.text, "%s%.30s", figure->is_bound ? "<" : "",
             format_number(format, figure->is_bound ? figure->high : figure->value).text);
    return out;
}

bool prediction_reacts(const struct prediction *prediction)
{
    bool reacts = false;
    for (uint32_t c = 0; c < MAX_CLASSES; c++)
        reacts |= prediction->classes[c].reacts;
    return reacts;
}

static void relabel(struct figure *figure, enum method method)
{
    figure->method = figure->method == METHOD_SIMULATED ? method : figure->method;
}

void prediction_relabel(struct prediction *prediction, enum method method)
{
    relabel(&prediction->use, method);
    for (uint32_t c = 0; c < MAX_CLASSES; c++) {
        relabel(&prediction->classes[c].loss[COMMITTED], method);
        relabel(&prediction->classes[c].loss[EXCESS], method);
        relabel(&prediction->classes[c].wait_s, method);
        relabel(&prediction->classes[c].wait_p99_s, method);
    }
}

void prediction_note(struct prediction *prediction, const char *format, ...)
{
    size_t used = strlen(prediction->assumed);
    if (used && used + 1 < sizeof prediction->assumed)
        prediction->assumed[used++] = ' ';
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(prediction->assumed + used, sizeof prediction->assumed - used, format, arguments);
    va_end(arguments);
}

void prediction_unsettle(struct prediction *prediction, const char *why)
{
    if (!prediction->unsettled)
        prediction_note(prediction, "The figures are rough: the run had not settled, as %s.", why);
    prediction->unsettled = true;
}
