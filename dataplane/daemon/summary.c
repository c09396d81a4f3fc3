#include "dataplane/daemon/summary.h"

#include "dataplane/config/config.h"

static json_int_t count_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static const char *name_of(const json_t *object)
{
    return json_string_value(json_object_get(object, "name"));
}

/* Ends the line with the counters that are not 0. */
static void print_losses(json_t *counters, const char *heading, FILE *out)
{
    const char *key, *separator = heading;
    const json_t *value;
    json_object_foreach (counters, key, value) {
        if (json_integer_value(value)) {
            fprintf(out, "%s%s %lld", separator, key, json_integer_value(value));
            separator = ", ";
        }
    }
    fputc('\n', out);
}

static void print_class(const json_t *class, FILE *out)
{
    for (uint32_t colour = 0; colour < COLOURS; colour++) {
        const json_t *account = json_object_get(class, colour_names[colour]);
        if (count_of(account, "offered") == 0)
            continue;
        fprintf(out, "  %s, %s: offered %lld, sent %lld, queued %lld", name_of(class),
                colour_names[colour], count_of(account, "offered"), count_of(account, "sent"),
                count_of(account, "queued"));
        print_losses(json_object_get(account, "dropped"), "; dropped: ", out);
    }
}

void summary_print(const json_t *stats, FILE *out)
{
    size_t i, c;
    const json_t *port, *class;
    json_array_foreach (json_object_get(stats, "ports"), i, port) {
        fprintf(out, "port %s: received %lld, transmitted %lld", name_of(port),
                count_of(port, "received"), count_of(port, "transmitted"));
        print_losses(json_object_get(port, "outside"), "; lost outside a buffer: ", out);
        json_array_foreach (json_object_get(port, "classes"), c, class)
            print_class(class, out);
    }
    const json_t *mbufs = json_object_get(stats, "mbufs");
    const json_int_t total = count_of(mbufs, "total"), missing = count_of(mbufs, "in_use");
    if (missing == 0)
        fprintf(out, "all %lld mbufs returned to their pools\n", total);
    else
        fprintf(out, "%lld of %lld mbufs did not return to their pools\n", missing, total);
}
