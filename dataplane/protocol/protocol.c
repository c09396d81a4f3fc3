#include "dataplane/protocol/protocol.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dataplane/base/util.h"

static char *default_path(void)
{
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    if (geteuid() == 0)
        return must_format("/run/weir.sock");
    if (runtime && *runtime)
        return must_format("%s/weir.sock", runtime);
    return must_format("/tmp/weir-%u.sock", geteuid());
}

bool protocol_address(const char *given, struct sockaddr_un *address, struct error *error)
{
    if (!given)
        given = getenv("WEIR_SOCKET");
    char *path AUTO_FREE = given && *given ? must_format("%s", given) : default_path();
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address->sun_path)
        return fail(error, "%s: a socket's path may have %zu bytes at most; choose a shorter one",
                    path, sizeof address->sun_path - 1);
    memcpy(address->sun_path, path, strlen(path));
    return true;
}
