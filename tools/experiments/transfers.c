/* Sends, or receives, the transfers that `tcp-transfer` stands for, with the kernel's CUBIC. */
#include <arpa/inet.h>
#include <err.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/traffic/tcp/source.h"
#include "dataplane/base/quantity.h"
#include "dataplane/base/util.h"

static struct sockaddr_in receiver = {.sin_family = AF_INET};

static void *send_transfer(void *size)
{
    static const char zeros[1 << 16], kind[] = "cubic";
    const int connection = socket(AF_INET, SOCK_STREAM, 0);
    if (setsockopt(connection, IPPROTO_TCP, TCP_CONGESTION, kind, sizeof kind - 1) ||
        connect(connection, (const struct sockaddr *)&receiver, sizeof receiver))
        err(3, "a transfer");
    for (ssize_t left = (ssize_t) * (double *)size, sent = 1; left > 0 && sent > 0; left -= sent)
        sent = write(connection, zeros, (size_t)left < sizeof zeros ? (size_t)left : sizeof zeros);
    close(connection);
    free(size);
    return NULL;
}

static void *drain(void *connection)
{
    char unread[1 << 16];
    while (read(*(int *)connection, unread, sizeof unread) > 0)
        continue;
    close(*(int *)connection);
    free(connection);
    return NULL;
}

static void start_thread(void *(*work)(void *), void *argument)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, work, argument) || pthread_detach(thread))
        errx(3, "too many transfers are under way; lower their rate");
}

static _Noreturn void receive(void)
{
    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(listener, (const struct sockaddr *)&receiver, sizeof receiver) ||
        listen(listener, SOMAXCONN))
        err(3, "listening");
    for (;;) {
        int *connection = must_allocate(1, sizeof *connection);
        if ((*connection = accept(listener, NULL, NULL)) < 0)
            err(3, "accepting");
        start_thread(drain, connection);
    }
}

int main(int count, char **arguments)
{
    struct error error;
    uint64_t port = 0, mean = 0;
    double rate = 0, seconds = 0;
    if ((count != 3 && count != 6) || inet_pton(AF_INET, arguments[1], &receiver.sin_addr) != 1)
        errx(2, "usage: transfers ADDRESS PORT [MEAN-SIZE HOW-MANY-A-SECOND TIME]");
    if (!parse_count(arguments[2], 1, UINT16_MAX, &port, &error))
        errx(2, "%s", error.text);
    receiver.sin_port = htons((uint16_t)port);
    if (count == 3)
        receive();
    if (!parse_bytes(arguments[3], 1, UINT32_MAX, &mean, &error) ||
        !parse_fraction(arguments[4], &rate, &error) ||
        !parse_seconds(arguments[5], &seconds, &error))
        errx(2, "%s", error.text);

    struct random random = random_seeded(1);
    const uint64_t began = monotonic_ns();
    for (double due = 0; (due += random_exponential(&random) / rate) < seconds;) {
        usleep((useconds_t)fmax(due * 1e6 - (double)(monotonic_ns() - began) / 1e3, 0));
        double *size = must_allocate(1, sizeof *size);
        *size = transfer_bytes((double)mean, random_fraction(&random));
        start_thread(send_transfer, size);
    }
    return 0;
}
