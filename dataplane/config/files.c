#include "dataplane/config/files.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "dataplane/base/file.h"
#include "dataplane/base/util.h"
#include "dataplane/config/lists.h"
#include "dataplane/config/parts.h"

bool is_stream(const char *path)
{
    struct stat status;
    return strncmp(path, "/dev/std", 8) == 0 || strncmp(path, "/dev/fd/", 8) == 0 ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
}

char *folder_of(const char *path)
{
    const char *slash = is_stream(path) ? NULL : strrchr(path, '/');
    char *folder AUTO_FREE = must_format("%.*s.", slash ? (int)(slash + 1 - path) : 0, path);
    char *absolute = realpath(folder, NULL);
    return absolute ? absolute : must_format("%s", folder);
}

char *path_from(const char *folder, const char *name)
{
    return *name == '/' ? must_format("%s", name) : must_format("%s/%s", folder, name);
}

char *named_file_read(const char *folder, const char *name, struct error *error)
{
    char *path AUTO_FREE = path_from(folder, name);
    /* A pipe could hold the forwarder's control thread for ever. */
    if (is_stream(path)) {
        error_format(error, "%s: is not a plain file; name one", path);
        return NULL;
    }
    return file_read_text(path, MAX_NAMED_FILE_BYTES, error);
}

static const char *text_named(const struct named_file files[], size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(files[i].name, name) == 0)
            return files[i].text;
    return NULL;
}

const char *config_take_file(struct config *config, const struct config_source *source,
                             const char *name, struct error *error)
{
    const char *text = text_named(config->files, config->file_count, name);
    if (text)
        return text;
    char *read = NULL;
    text = text_named(source->files, source->file_count, name);
    if (!text && !(text = read = named_file_read(config->folder, name, error)))
        return NULL;

    char *key AUTO_FREE = must_format("file %s", name);
    const char *before = part_find(source->previous, key);
    if (before && (before == text || strcmp(before, text) == 0)) {
        free(read);
        text = part_share(config, source->previous, key);
    } else {
        text = part_add(config, key, read ? read : must_format("%s", text), free);
    }
    config->files = must_resize(config->files, (config->file_count + 1) * sizeof *config->files);
    config->files[config->file_count++] = (struct named_file){must_format("%s", name), text};
    return text;
}

bool next_list_item(struct list_item *item)
{
    const char *at = item->start = item->end + strspn(item->end, LIST_SEPARATORS);
    item->is_file = *at == '@';
    at += item->is_file;
    const char *close = item->is_file && (*at == '"' || *at == '\'') ? strchr(at + 1, *at) : NULL;
    at += close != NULL;
    const size_t length = close ? (size_t)(close - at) : strcspn(at, LIST_SEPARATORS);
    snprintf(item->text, sizeof item->text, "%.*s", (int)length, at);
    item->end = at + length + (close != NULL);
    return item->end > item->start;
}

bool next_named_file(const struct ini_line *entry, struct list_item *item)
{
    const bool is_first = !item->end;
    if (is_first)
        item->end = entry->value;
    if (entry->kind != LINE_ENTRY)
        return false;
    if (strcmp(entry->key, "subscribers") == 0) {
        *item = (struct list_item){entry->value, entry->value + strlen(entry->value), true, ""};
        snprintf(item->text, sizeof item->text, "%s", entry->value);
        return is_first;
    }
    if (strcmp(entry->key, "source") != 0 && strcmp(entry->key, "destination") != 0)
        return false;
    while (next_list_item(item))
        if (item->is_file)
            return true;
    return false;
}
