#include "dataplane/daemon/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "dataplane/base/error.h"

void forwarder_log(const char *format, ...)
{
    char line[sizeof(struct error) + 64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    fprintf(stderr, "weir: %s\n", line);
}

void forwarder_warn(void *unused, const char *text)
{
    (void)unused;
    forwarder_log("warning: %s", text);
}
