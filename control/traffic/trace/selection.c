#include "control/traffic/trace/selection.h"

#include <inttypes.h>
#include <string.h>

/* libpcap may compile these two words, but then they work only on a live socket. */
static bool names_direction(const char *filter)
{
    for (size_t length; *filter; filter += length ? length : 1) {
        length = strcspn(filter, " \t()!&|");
        if ((length == 7 && !strncmp(filter, "inbound", length)) ||
            (length == 8 && !strncmp(filter, "outbound", length)))
            return true;
    }
    return false;
}

bool selection_init(struct selection *selection, const struct trace_options *options,
                    struct error *error)
{
    *selection = (struct selection){.options = *options};
    if (options->filter && names_direction(options->filter))
        return fail(error, "--filter: cannot tell inbound from outbound; use --direction in or "
                           "--direction out");
    return !options->filter || filter_compile(options->filter, &selection->filter, error) ||
           fail_within(error, "--filter: ");
}

void selection_free(struct selection *selection)
{
    pcap_freecode(&selection->filter);
}

static bool passes_filter(const struct selection *selection, const struct capture_record *record,
                          struct oddities *oddities)
{
    const struct pcap_pkthdr header = {.caplen = record->captured, .len = record->length};
    if (pcap_offline_filter(&selection->filter, &header, record->bytes))
        return true;
    const char *filter = selection->options.filter;
    if (record->captured >= 14 && frame_is_tag(frame_read16(record->bytes + 12)) &&
        !strstr(filter, "vlan") && !strstr(filter, "ether"))
        oddity_note(oddities, "it has a VLAN tag and is left out; --filter looks behind a tag only "
                              "after 'vlan and'");
    return false;
}

bool selection_takes(struct selection *selection, const struct capture_record *record,
                     struct oddities *oddities)
{
    const struct trace_options *options = &selection->options;
    selection->seen++;
    selection->directed += record->direction != NO_DIRECTION;
    if (options->has_interface && record->interface != options->interface)
        return false;
    if (options->direction && !record->direction)
        oddity_note(oddities, "it is not marked in or out, so --direction leaves it out");
    if ((options->direction && record->direction != options->direction) ||
        (options->filter && !passes_filter(selection, record, oddities)))
        return false;
    uint32_t *interfaces = selection->taken_interfaces;
    if (!selection->taken++)
        interfaces[0] = interfaces[1] = record->interface;
    if (interfaces[0] == interfaces[1])
        interfaces[1] = record->interface;
    selection->taken_directions |= 1U << record->direction;
    return true;
}

bool selection_review(const struct selection *selection, const char *name, struct error *error)
{
    const uint32_t both = 1U << INBOUND | 1U << OUTBOUND, *interfaces = selection->taken_interfaces;
    if (selection->options.direction && selection->seen && !selection->directed)
        return fail(error,
                    "%s: does not mark its packets in or out, so --direction cannot choose; in a "
                    "capture, choose by address, as in --filter 'dst net 192.0.2.0/24'",
                    name);
    if (selection->seen && !selection->taken)
        return fail(error,
                    "%s: none of its %" PRIu64 " packets is left; widen --direction, --interface "
                    "or --filter",
                    name, selection->seen);
    if (selection->taken < selection->seen)
        fprintf(stderr, "%s: %" PRIu64 " of %" PRIu64 " packets are chosen\n", name,
                selection->taken, selection->seen);
    if ((selection->taken_directions & both) == both)
        print_warning("%s: holds packets that came in and packets that went out, so one that was "
                      "forwarded counts twice; choose with --direction in or --direction out",
                      name);
    if (interfaces[0] != interfaces[1])
        print_warning("%s: holds packets of several interfaces, such as %u and %u, and all count "
                      "as this port's; choose one with --interface N",
                      name, interfaces[0], interfaces[1]);
    return true;
}
