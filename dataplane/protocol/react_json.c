#include "dataplane/protocol/react_json.h"

#include "dataplane/base/util.h"

enum { MOST_FLOWS = 1000000000, LONGEST_RTT_S = 10 };

// clang-format off
#define MEMBER(name, most) {#name, offsetof(struct react_summary, name), most}
// clang-format on

static const struct member {
    const char *name;
    size_t offset;
    double most;
} members[] = {
    MEMBER(reacting_share, 1), MEMBER(tcp_share, 1), MEMBER(quic_share, 1),
    MEMBER(bulk_share, 1),     MEMBER(bulk_time, 1), MEMBER(bulk_flows, MOST_FLOWS),
    MEMBER(opaque_share, 1),   MEMBER(ecn_share, 1), MEMBER(excess_share, 1),
    MEMBER(slowed_share, 1),
};

json_t *react_summary_json(const struct react_summary *summary)
{
    json_t *json = json_object();
    for (const struct member *member = members; member < members + COUNT_OF(members); member++)
        json_object_set_new(json, member->name,
                            json_real(*(const double *)((const char *)summary + member->offset)));
    json_object_set_new(json, "rtt_s",
                        summary->rtt_low_s > 0
                            ? json_pack("[ff]", summary->rtt_low_s, summary->rtt_high_s)
                            : json_null());
    return json;
}

bool react_summary_from_json(const json_t *json, struct react_summary *summary, struct error *error)
{
    *summary = (struct react_summary){0};
    for (const struct member *member = members; member < members + COUNT_OF(members); member++) {
        const json_t *number = json_object_get(json, member->name);
        const double value = json_number_value(number);
        if (!json_is_number(number) || value < 0 || value > member->most)
            return fail(error, "\"%s\" must be a number from 0 to %g", member->name, member->most);
        *(double *)((char *)summary + member->offset) = value;
    }
    json_t *rtt = json_object_get(json, "rtt_s");
    return json_is_null(rtt) ||
           (json_unpack(rtt, "[FF!]", &summary->rtt_low_s, &summary->rtt_high_s) == 0 &&
            summary->rtt_low_s > 0 && summary->rtt_low_s <= summary->rtt_high_s &&
            summary->rtt_high_s <= LONGEST_RTT_S) ||
           fail(error, "\"rtt_s\" must be null, or two rising times of up to %d s", LONGEST_RTT_S);
}

void react_add_json(json_t *port, const struct react_counts *counts)
{
    size_t i = 0;
    json_t *class = NULL;
    json_array_foreach (json_object_get(port, "classes"), i, class) {
        const struct react_summary summary = react_summarise(counts, (uint32_t)i);
        if (react_has_seen(counts, (uint32_t)i))
            json_object_set_new(class, "senders", react_summary_json(&summary));
    }
}

json_t *react_counts_json(const struct react_counts *counts, uint32_t class_count)
{
    json_t *classes = json_array();
    for (uint32_t class = 0; class < class_count; class ++) {
        json_t *row = json_array();
        for (uint32_t i = 0; i < REACT_COUNTS; i++)
            json_array_append_new(row, json_real(counts->classes[class][i]));
        json_array_append_new(classes, row);
    }
    return json_pack("{sf so}", "epochs", counts->epochs, "classes", classes);
}

void react_counts_from_json(const json_t *json, struct react_counts *counts)
{
    const json_t *classes = json_object_get(json, "classes");
    counts->epochs = json_number_value(json_object_get(json, "epochs"));
    for (uint32_t class = 0; class < MAX_CLASSES; class ++)
        for (uint32_t i = 0; i < REACT_COUNTS; i++)
            counts->classes[class][i] =
                json_number_value(json_array_get(json_array_get(classes, class), i));
}
