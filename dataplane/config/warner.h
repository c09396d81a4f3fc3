/* Shared by the files that warn of settings. */
#pragma once

#include <stdarg.h>
#include <stdio.h>

#include "dataplane/config/config.h"

/* The section that warnings are about. */
struct warner {
    void (*warn)(void *context, const char *text);
    void *context;
    const char *origin;
    const char *kind, *name;
    uint32_t line;
};

__attribute__((format(printf, 2, 3))) static inline void say(const struct warner *warner,
                                                             const char *format, ...)
{
    struct error text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text.text, sizeof text.text, format, arguments);
    va_end(arguments);
    error_prepend(&text, "%s:%u: %s %s: ", warner->origin, warner->line, warner->kind,
                  warner->name);
    warner->warn(warner->context, text.text);
}

static inline struct warner warner_of_class(struct warner warner, const struct class_config *class)
{
    warner.kind = "class";
    warner.name = class->name;
    warner.line = class->line ? class->line : warner.line;
    return warner;
}

/* Of classes that no frame reaches, and of frames that reach the wrong class. */
void warn_of_matching(const struct warner *warner, const struct port_config *port);
