#include "control/traffic/trace/spool.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/base/util.h"

struct spooled {
    uint64_t time;
    struct packet_id id;
    uint32_t length;
    uint8_t mark;
};

/* /tmp is often in memory. */
static const char *folder(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static void explain(struct error *error)
{
    error_format(error,
                 "%s: cannot keep the trace's packets there: %s; set TMPDIR to a folder with room",
                 folder(), strerror(errno));
}

FILE *spool_create(struct error *error)
{
    char *path AUTO_FREE = must_format("%s/weir-XXXXXX", folder());
    const int descriptor = mkstemp(path);
    FILE *spool = descriptor >= 0 && unlink(path) == 0 ? fdopen(descriptor, "w+") : NULL;
    if (!spool)
        explain(error);
    return spool;
}

void spool_write(FILE *spool, const struct trace_packet *packet)
{
    const struct spooled kept = {packet->time, packet->id, packet->length, packet->mark};
    fwrite_unlocked(&kept, sizeof kept, 1, spool);
}

bool spool_rewind(FILE *spool, struct error *error)
{
    if (fseek(spool, 0, SEEK_SET) == 0 && !ferror(spool))
        return true;
    explain(error);
    return false;
}

enum trace_result spool_read(FILE *spool, struct trace_packet *packet, struct error *error)
{
    struct spooled kept;
    if (fread_unlocked(&kept, sizeof kept, 1, spool) == 1) {
        *packet = (struct trace_packet){
            .time = kept.time, .length = kept.length, .mark = kept.mark, .id = kept.id};
        return TRACE_PACKET;
    }
    if (!ferror(spool))
        return TRACE_END;
    explain(error);
    return TRACE_ERROR;
}
