#include <sys/mman.h>
#include <unistd.h>

#include "control/import/libreqos.h"
#include "dataplane/base/file.h"
#include "dataplane/config/subscribers.h"
#include "tests/fuzz/fuzz.h"

static void check_tree(const struct subscribers *subscribers)
{
    require(subscribers->fallback >= subscribers->first_leaf);
    require(subscribers->fallback < subscribers->count);
    uint32_t *map AUTO_FREE = subscribers_map(subscribers, subscribers);
    for (uint32_t i = 0; i < subscribers->count; i++) {
        const struct tree_node *node = &subscribers->tree[i];
        require(node->parent == NO_NODE || node->parent < min32(i, subscribers->first_leaf));
        require(!node->max_bps || node->min_bps <= node->max_bps);
        require(map[i] == i);
    }
}

static void import(const char *text)
{
    const int file = memfd_create("devices", 0);
    char *path AUTO_FREE = must_format("/proc/self/fd/%d", file);
    require(write(file, text, strlen(text)) >= 0);
    struct imported imported;
    struct error error = {""};
    require(libreqos_import(path, NULL, &imported, &error) || *error.text);
    imported_free(&imported);
    close(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {""};
    struct input input;
    input_from_memory(&input, "fuzz", data, size);
    char *text AUTO_FREE = input_read_text(&input, 1 << 20, &error);
    if (!text)
        return 0;
    if (strstr(text, "Circuit"))
        import(text);
    const struct subscriber_options options = {.direction = size % DIRECTIONS, .port_bps = 1000000};
    struct subscribers *subscribers = subscribers_parse(text, "fuzz", &options, &error);
    require(subscribers || strncmp(error.text, "fuzz:", 5) == 0);
    if (subscribers) {
        check_tree(subscribers);
        const char *name = subscriber_name(subscribers, 0);
        free(subscribers_edit(text, name, "up-max", "1 Mbit/s", &error));
        free(subscribers_edit(text, name, NULL, NULL, &error));
    }
    subscribers_free(subscribers);
    return 0;
}
