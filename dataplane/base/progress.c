#include "dataplane/base/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "dataplane/base/util.h"

struct progress progress_start(const char *label)
{
    return (struct progress){.label = label, .started = monotonic_ns()};
}

/* A terminal gets one line, rewritten often; a log gets a new line now and then. */
void progress_update(struct progress *progress, double done)
{
    const uint64_t now = monotonic_ns();
    if (now - progress->started < 2 * NS_PER_SECOND || now - progress->shown_at < NS_PER_SECOND / 5)
        return;
    const bool terminal = isatty(STDERR_FILENO);
    if (!terminal && progress->shown && now - progress->shown_at < 10 * NS_PER_SECOND)
        return;
    const double elapsed = (double)(now - progress->started) / 1e9;
    fprintf(stderr, "%s%s: ", terminal ? "\r\033[K" : "", progress->label);
    if (done > 0)
        fprintf(stderr, "%.0f%%, about %.0f s left", 100 * done, elapsed * (1 - done) / done);
    else
        fprintf(stderr, "%.0f s so far", elapsed);
    fputs(terminal ? "" : "\n", stderr);
    progress->shown_at = now;
    progress->shown = true;
}

void progress_end(struct progress *progress)
{
    if (progress->shown && isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
    progress->shown = false;
}
