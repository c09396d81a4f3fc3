#include "dataplane/config/derived.h"
#include "tests/fuzz/sample_port.h"

/* A port that reads all that the parser finds, and changes all that may be changed. */
static const struct port_config *deep_port(void)
{
    static struct config *config;
    struct error error;
    if (!config)
        config = config_parse("[port wan]\nbuffer = 4\n[class control]\ncontrol = on\n"
                              "[class rest]\ndefault = on\nexcess-remark = AF13, dei\n"
                              "[class far]\nsource = 128.0.0.0/1, 2001:db8::/32, ::/3\n"
                              "ports = udp/5060, tcp/1-1023\ndscp = EF\nvlan = 7\n",
                              "deep", &error);
    require(config);
    return &config->ports[0];
}

/* A whole group of frames, so that the vector path runs, and one more that goes singly. */
static void check_classifier(const struct classifier *classifier, const uint8_t *frame,
                             uint32_t size)
{
    enum { COUNT = 9 };
    const uint8_t *frames[COUNT];
    uint32_t readable[COUNT];
    uint8_t marks[COUNT], with_ids[COUNT];
    struct packet_id ids[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        frames[i] = frame;
        readable[i] = size;
    }
    classify_burst(classifier, frames, readable, NULL, COUNT, marks);
    classify_packets(classifier, frames, readable, NULL, COUNT, with_ids, ids);
    for (uint32_t i = 0; i < COUNT; i++)
        require(marks[i] == marks[COUNT - 1] && with_ids[i] == marks[i] &&
                ids[i].flow == ids[COUNT - 1].flow && ids[i].ecn == ids[COUNT - 1].ecn);
}

/* Only DEI, the IP header's first two bytes and IPv4's checksum may change. */
static void check_rewrite(const uint8_t *frame, uint32_t size)
{
    struct rewrite_rules rules;
    port_rewrite_rules(deep_port(), &rules);
    uint8_t *copy AUTO_FREE = memcpy(must_allocate(size, 1), frame, size);
    frame_rewrite(&rules, lane_of(1, EXCESS) | MARK_CONGESTED, copy, size, size);
    const struct headers headers = headers_parse(frame, size);
    for (uint32_t i = 0; i < size; i++) {
        const ptrdiff_t word =
            headers.ip && frame + i >= headers.ip ? (frame + i - headers.ip) / 2 : -1;
        require(copy[i] == frame[i] || word == 0 || (word == 5 && headers.version == 4) ||
                (i == ETHERNET_HEADER && headers.link.vlan != NO_VLAN));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct classifier by_markings, by_headers;
    if (!by_headers.endpoints) {
        classifier_init(&by_markings, port_matches(sample_port()));
        classifier_init(&by_headers, port_matches(deep_port()));
    }
    check_classifier(&by_markings, data, (uint32_t)size);
    check_classifier(&by_headers, data, (uint32_t)size);
    check_rewrite(data, (uint32_t)size);
    return 0;
}
