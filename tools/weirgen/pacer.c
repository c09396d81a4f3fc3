#include "tools/weirgen/pacer.h"

#include <rte_ethdev.h>

#include "dataplane/base/util.h"

enum { BURST = 32, PATIENCE_SECONDS = 3, STALL_NS = 20000 };

/* Frames that are due. One that the device refuses waits here, and is never counted as lost. */
struct outbox {
    uint16_t count;
    struct rte_mbuf *mbufs[BURST];
    struct planned_frame frames[BURST];
    struct planned_frame next;
    enum trace_result more; /* whether `next` holds a frame */
    uint64_t moved_at;      /* when it was last empty, or the device last took a frame */
};

/* Ends each round of polling. */
static uint16_t receive(struct pacer *pacer)
{
    struct rte_mbuf *mbufs[BURST];
    grace_pass(pacer->grace);
    const uint16_t count = pacer->has_sink ? rte_eth_rx_burst(pacer->rx, 0, mbufs, BURST) : 0;
    if (count == 0)
        return 0;
    const uint64_t now = tsc_clock_ns(&pacer->clock);
    for (uint16_t i = 0; i < count; i++) {
        uint8_t copy[STAMP_BYTES];
        const uint32_t length = rte_pktmbuf_pkt_len(mbufs[i]);
        const uint8_t *tail =
            length < STAMP_BYTES
                ? NULL
                : rte_pktmbuf_read(mbufs[i], length - STAMP_BYTES, STAMP_BYTES, copy);
        tally_received(
            pacer->tally, tail,
            headers_parse(rte_pktmbuf_mtod(mbufs[i], const uint8_t *), mbufs[i]->data_len).ecn,
            now);
    }
    rte_pktmbuf_free_bulk(mbufs, count);
    return count;
}

static void build_due(struct pacer *pacer, struct outbox *outbox, uint64_t now)
{
    while (outbox->count < BURST && outbox->more == TRACE_PACKET &&
           outbox->next.time + pacer->paused_ns <= now) {
        struct rte_mbuf *mbuf = rte_pktmbuf_alloc(pacer->pool);
        if (!mbuf)
            return;
        char *bytes = rte_pktmbuf_append(mbuf, (uint16_t)outbox->next.length);
        stream_write(pacer->stream, &outbox->next, pacer->tally->run, now, (uint8_t *)bytes);
        outbox->mbufs[outbox->count] = mbuf;
        outbox->frames[outbox->count++] = outbox->next;
        outbox->more = stream_next(pacer->stream, &outbox->next, &pacer->error);
    }
}

static void transmit(struct pacer *pacer, struct outbox *outbox, uint64_t now)
{
    const uint16_t taken =
        outbox->count ? rte_eth_tx_burst(pacer->tx, 0, outbox->mbufs, outbox->count) : 0;
    for (uint16_t i = 0; i < taken; i++) {
        tally_offered(pacer->tally, outbox->frames[i].lane);
        times_add(&pacer->late, now - pacer->paused_ns - outbox->frames[i].time);
        pacer->sent_ns = outbox->frames[i].time;
    }
    if (taken > 0 || outbox->count == 0)
        outbox->moved_at = now;
    outbox->count -= taken;
    for (uint16_t i = 0; taken > 0 && i < outbox->count; i++) {
        outbox->mbufs[i] = outbox->mbufs[taken + i];
        outbox->frames[i] = outbox->frames[taken + i];
    }
}

/* A source that cannot keep up still stops on time, by the clock. */
static void send_stream(struct pacer *pacer)
{
    struct outbox outbox = {0};
    outbox.more = stream_next(pacer->stream, &outbox.next, &pacer->error);
    tsc_clock_start(&pacer->clock);
    uint64_t now = 0;
    while ((outbox.more == TRACE_PACKET || outbox.count > 0) &&
           now < pacer->stream->options.duration_ns &&
           !__atomic_load_n(&pacer->stop_sending, __ATOMIC_RELAXED)) {
        const uint64_t before = now;
        now = tsc_clock_ns(&pacer->clock);
        if (pacer->no_catch_up && now - before > STALL_NS)
            pacer->paused_ns += now - before;
        build_due(pacer, &outbox, now);
        transmit(pacer, &outbox, now);
        receive(pacer);
        if (now - outbox.moved_at > PATIENCE_SECONDS * NS_PER_SECOND) {
            pacer->outcome = PACER_REFUSED;
            error_format(&pacer->error,
                         "the device has taken no frame for %d s; is the forwarder "
                         "still running?",
                         PATIENCE_SECONDS);
            break;
        }
    }
    if (outbox.more == TRACE_ERROR)
        pacer->outcome = PACER_BAD_STREAM;
    pacer->duration_ns = now;
    rte_pktmbuf_free_bulk(outbox.mbufs, outbox.count);
}

static void drain(struct pacer *pacer)
{
    const struct tally *tally = pacer->tally;
    uint64_t heard_at = tsc_clock_ns(&pacer->clock);
    while (pacer->has_sink && tally->received < tally->offered) {
        /* The clock is read first, so that a stall of our own is never taken for silence. */
        const uint64_t now = tsc_clock_ns(&pacer->clock), before = tally->received;
        const uint16_t count = receive(pacer);
        if (tally->received != before)
            heard_at = tsc_clock_ns(&pacer->clock);
        else if (count < BURST && now - heard_at > pacer->drain_ns)
            return;
    }
}

int pacer_run(void *argument)
{
    struct pacer *pacer = argument;
    pacer->grace = grace_join();
    send_stream(pacer);
    drain(pacer);
    grace_leave(pacer->grace);
    return 0;
}
