#include "dataplane/base/file.h"
#include "dataplane/config/config.h"
#include "tests/fuzz/fuzz.h"

static void ignore(void *context __attribute__((unused)), const char *text __attribute__((unused)))
{
}

/* The input is a config, and what follows its last "@" is also tried as an assignment. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {""};
    struct input input;
    input_from_memory(&input, "fuzz", data, size);
    char *text AUTO_FREE = input_read_text(&input, MAX_CONFIG_BYTES, &error);
    /* libpcap, which is not ours, looks up the host names in a filter on the network. */
    if (!text || strcasestr(text, "match"))
        return 0;
    struct config *config AUTO_CONFIG = config_parse(text, "fuzz", &error);
    require(config || strncmp(error.text, "fuzz:", 5) == 0);
    if (!config)
        return 0;
    config_warnings(config, ignore, NULL);
    struct config *same AUTO_CONFIG = config_edit(config, NULL, 0, &error);
    require(same && strcmp(same->text, config->text) == 0);
    char *at = strrchr(text, '@');
    if (at) {
        at[strcspn(at, "\n")] = '\0';
        config_free(config_edit(config, (const char *const[]){at + 1}, 1, &error));
    }
    return 0;
}
