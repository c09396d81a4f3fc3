#include <ctype.h>

#include "dataplane/base/file.h"
#include "dataplane/config/config.h"
#include "tests/fuzz/fuzz.h"

static void ignore(void *context __attribute__((unused)), const char *text __attribute__((unused)))
{
}

/* libpcap, which is not ours, looks a filter's host names up on the network; and paths lead out. */
static bool reaches_outside(const char *text)
{
    for (const char *at = text; (at = strchr(at, '/')); at++)
        if (at == text || !isalnum((unsigned char)at[-1]))
            return true;
    return strcasestr(text, "match");
}

/*
 * The input is a config, and after a "~" the text of the file that it may name as "f". What follows
 * the config's last "@" is also tried as an assignment.
 */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {""};
    struct input input;
    input_from_memory(&input, "fuzz", data, size);
    char *text AUTO_FREE = input_read_text(&input, MAX_CONFIG_BYTES, &error);
    char *file = text;
    if (!text || reaches_outside(strsep(&file, "~")))
        return 0;
    const struct config_source source = {.origin = "fuzz",
                                         .text = text,
                                         .folder = "/dev/null",
                                         .files = &(struct named_file){"f", file ? file : ""},
                                         .file_count = 1};
    struct config *config AUTO_CONFIG = config_load(&source, &error);
    require(config || strncmp(error.text, "fuzz:", 5) == 0 || strncmp(error.text, "f:", 2) == 0);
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
