/*
 * Numbered, marked frames for the end-to-end tests. Each follows from its flow and number alone.
 *
 *   frames write FILE COUNT [FLOW [LONGEST [FLOWS]]]     flow F goes to 198.18.0.2 + F
 *   frames check FILE [LONGEST]     fails on an altered, repeated or overtaken frame; prints counts
 */
#include <pcap/pcap.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

enum { FLOWS = 131000, CLASSES = 3, SHORTEST = 60, USUAL_LONGEST = 1514, ROOM = 16384 };

/* The tests' configs know video by its DSCPs, and voice by its UDP port. */
static const struct kind {
    const char *name;
    uint8_t class, dscp;
    uint16_t udp_port;
} kinds[] = {
    {"voice", 0, 46, 5060},
    {"video", 1, 34, 5004},
    {"video_excess", 1, 36, 5004},
    {"bulk", 2, 0, 9},
};

struct identity {
    uint32_t flow, number;
};

static uint32_t scramble(struct identity identity)
{
    uint64_t bits = ((uint64_t)identity.flow << 32 | identity.number) * 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9U;
    return (uint32_t)(bits >> 32);
}

static const struct kind *kind_of(struct identity identity)
{
    return &kinds[scramble(identity) % COUNT_OF(kinds)];
}

static void put16(uint8_t *at, uint32_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

/* UDP between benchmarking addresses (RFC 2544), with the identity in the last bytes. */
static uint32_t make_frame(struct identity identity, uint32_t longest, uint8_t frame[ROOM])
{
    static const uint8_t headers[] = {2, 0, 0,    0,  0, 2, 2,   0,  0, 0, 0,  1,
                                      8, 0, 0x45, 0,  0, 0, 0,   0,  0, 0, 64, 17,
                                      0, 0, 198,  18, 0, 1, 198, 18, 0, 2, 4,  0};
    const uint32_t length = SHORTEST + (scramble(identity) >> 8) % (longest - SHORTEST + 1);
    for (uint32_t i = 0; i < length; i++)
        frame[i] = (uint8_t)(identity.number + i);
    memcpy(frame, headers, sizeof(headers));
    frame[15] = (uint8_t)(kind_of(identity)->dscp << 2);
    put16(frame + 16, length - 14);
    frame[31] += (uint8_t)((identity.flow + 2) >> 16);
    put16(frame + 32, identity.flow + 2);
    frame[35] = (uint8_t)identity.flow;
    put16(frame + 36, kind_of(identity)->udp_port);
    put16(frame + 38, length - 34);
    put16(frame + 40, 0);
    uint32_t sum = 0;
    for (uint32_t i = 14; i < 34; i += 2)
        sum += (uint32_t)frame[i] << 8 | frame[i + 1];
    put16(frame + 24, ~((sum & 0xffff) + (sum >> 16)));
    memcpy(frame + length - sizeof(identity), &identity, sizeof(identity));
    return length;
}

static int write_frames(const char *path, uint32_t count, uint32_t first_flow, uint32_t longest,
                        uint32_t flows)
{
    pcap_t *format = pcap_open_dead(DLT_EN10MB, ROOM);
    pcap_dumper_t *file = pcap_dump_open(format, path);
    if (!file) {
        pcap_perror(format, "frames");
        return EXIT_FAILURE;
    }
    for (uint32_t number = 0; number < count; number++) {
        uint8_t frame[ROOM];
        const uint32_t flow = first_flow + scramble((struct identity){FLOWS, number}) % flows;
        const uint32_t length = make_frame((struct identity){flow, number}, longest, frame);
        pcap_dump((u_char *)file, &(struct pcap_pkthdr){.caplen = length, .len = length}, frame);
    }
    pcap_dump_close(file);
    pcap_close(format);
    return EXIT_SUCCESS;
}

static bool is_intact(const uint8_t *frame, uint32_t length, uint32_t longest,
                      struct identity *identity)
{
    if (length < SHORTEST)
        return false;
    uint8_t original[ROOM];
    memcpy(identity, frame + length - sizeof(*identity), sizeof(*identity));
    return identity->flow < FLOWS && make_frame(*identity, longest, original) == length &&
           memcmp(frame, original, length) == 0;
}

static int check_frames(const char *path, uint32_t longest)
{
    char reason[PCAP_ERRBUF_SIZE];
    pcap_t *file = pcap_open_offline(path, reason);
    if (!file) {
        fprintf(stderr, "frames: %s\n", reason);
        return EXIT_FAILURE;
    }
    static uint32_t next[FLOWS][CLASSES];
    uint32_t counts[COUNT_OF(kinds)] = {0}, total = 0;
    struct pcap_pkthdr header;
    for (const uint8_t *frame; (frame = pcap_next(file, &header)); total++) {
        struct identity identity;
        const bool intact = is_intact(frame, header.caplen, longest, &identity);
        uint32_t *least = intact ? &next[identity.flow][kind_of(identity)->class] : NULL;
        if (!intact || identity.number < *least) {
            fprintf(stderr, "%s: frame %u is %s\n", path, total,
                    intact ? "out of order" : "altered");
            return EXIT_FAILURE;
        }
        *least = identity.number + 1;
        counts[kind_of(identity) - kinds]++;
    }
    pcap_close(file);
    for (size_t k = 0; k < COUNT_OF(kinds); k++)
        printf("%s\"%s\": %u", k ? ", " : "{", kinds[k].name, counts[k]);
    printf(", \"total\": %u}\n", total);
    return EXIT_SUCCESS;
}

static uint32_t number_at(int argc, char *argv[], int index, uint32_t otherwise)
{
    return index < argc ? (uint32_t)strtoul(argv[index], NULL, 10) : otherwise;
}

int main(int argc, char *argv[])
{
    const bool writing = argc > 3 && strcmp(argv[1], "write") == 0;
    const bool checking = argc > 2 && strcmp(argv[1], "check") == 0;
    const uint32_t longest = number_at(argc, argv, writing ? 5 : 3, USUAL_LONGEST);
    if ((!writing && !checking) || longest < SHORTEST || longest > ROOM) {
        fputs("usage: frames write FILE COUNT [FLOW [LONGEST [FLOWS]]] | frames check FILE "
              "[LONGEST]\n",
              stderr);
        return EXIT_FAILURE;
    }
    if (checking)
        return check_frames(argv[2], longest);
    return write_frames(argv[2], number_at(argc, argv, 3, 0), number_at(argc, argv, 4, 0), longest,
                        number_at(argc, argv, 6, 1));
}
