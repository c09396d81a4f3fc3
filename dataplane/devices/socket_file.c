#include "dataplane/devices/socket_file.h"

#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum socket_file socket_file_reclaim(const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return SOCKET_FILE_FREE;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const size_t length = snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
    if (!S_ISSOCK(status.st_mode) || length >= sizeof(address.sun_path))
        return SOCKET_FILE_OTHER;
    /* A listener turns a datagram socket away for its type, without hearing of it. */
    const int probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const int reason = connect(probe, (struct sockaddr *)&address, sizeof(address)) ? errno : 0;
    close(probe);
    if (reason == 0 || reason == EPROTOTYPE)
        return SOCKET_FILE_IN_USE;
    return reason == ECONNREFUSED && unlink(path) == 0 ? SOCKET_FILE_FREE : SOCKET_FILE_FOREIGN;
}
