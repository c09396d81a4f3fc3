#include "dataplane/config/subscriber_notes.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

void notes_add(struct notes *notes, const char *origin, uint32_t line, const char *format, ...)
{
    if (notes->count == MAX_NOTES) {
        notes->left_out++;
        return;
    }
    struct error said;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(said.text, sizeof said.text, format, arguments);
    va_end(arguments);
    notes->list = must_resize(notes->list, (notes->count + 1) * sizeof *notes->list);
    uint32_t place = notes->count++;
    for (; place && notes->list[place - 1].line > line; place--)
        notes->list[place] = notes->list[place - 1];
    notes->list[place].line = line;
    notes->list[place].text =
        origin ? must_format("%s:%u: %s", origin, line, said.text) : must_format("%s", said.text);
}

void notes_tell(const struct notes *notes, void (*tell)(void *context, const char *text),
                void *context)
{
    for (uint32_t i = 0; i < notes->count; i++)
        tell(context, notes->list[i].text);
    if (notes->left_out)
        tell(context, "and more, which are not listed");
}

void notes_as_error(const struct notes *notes, struct error *error)
{
    enum { ROOM_FOR_THE_REST = 200 }; /* the last line, and a place that a caller prepends */
    uint32_t told = 0;
    for (*error->text = '\0'; told < notes->count; told++) {
        const char *text = notes->list[told].text;
        if (told && strlen(error->text) + strlen(text) + ROOM_FOR_THE_REST > sizeof error->text)
            break;
        error_format(error, "%s%s%s", error->text, told ? "\n" : "", text);
    }
    if (told < notes->count)
        error_format(error, "%s\nand %s%u more; `weirctl check` lists them", error->text,
                     notes->left_out ? "over " : "", notes->count - told);
}

void notes_free(struct notes *notes)
{
    for (uint32_t i = 0; i < notes->count; i++)
        free(notes->list[i].text);
    free(notes->list);
    *notes = (struct notes){0};
}
