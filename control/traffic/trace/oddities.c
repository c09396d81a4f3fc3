#include "control/traffic/trace/oddities.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

void prepend_position(const struct oddities *oddities, struct error *error)
{
    error_prepend(error, "%s:%s%" PRIu64 ": ", oddities->file,
                  oddities->counts_packets ? " packet " : "", oddities->position);
}

void oddity_note(struct oddities *oddities, const char *format, ...)
{
    uint32_t kind = 0;
    while (kind < oddities->count && oddities->kinds[kind].format != format)
        kind++;
    if (kind == MAX_ODDITIES || oddities->kinds[kind].packets++)
        return;
    struct oddity *oddity = &oddities->kinds[oddities->count++];
    oddity->format = format;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(oddity->first.text, sizeof oddity->first.text, format, arguments);
    va_end(arguments);
    prepend_position(oddities, &oddity->first);
}

void oddities_print(const struct oddities *oddities)
{
    for (const struct oddity *kind = oddities->kinds; kind < oddities->kinds + oddities->count;
         kind++)
        print_warning("%s (%" PRIu64 " packet%s in all)", kind->first.text, kind->packets,
                      kind->packets == 1 ? "" : "s");
}
