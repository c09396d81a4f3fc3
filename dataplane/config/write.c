/* Writes a config out together with whatever it needs to read the same again. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "dataplane/base/file.h"
#include "dataplane/base/util.h"
#include "dataplane/config/files.h"

static const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool reads_as(const char *folder, const char *name, const char *text)
{
    struct error unused;
    char *there AUTO_FREE = named_file_read(folder, name, &unused);
    return there && strcmp(there, text) == 0;
}

/*
 * For wan.ini, people.csv is copied to wan.people.csv, or else to wan.2.people.csv and so on. No
 * file is ever replaced: it may be the user's own, or the one that the old config still needs.
 */
static char *name_for_copy(const char *folder, const char *path, const struct named_file *file)
{
    const char *config_name = base_name(path), *name = base_name(file->name);
    const int stem = (int)strcspn(config_name, ".");
    if (strncmp(name, config_name, (size_t)stem) == 0 && name[stem] == '.' &&
        strchr(name + stem + 1, '.')) {
        name += stem + 1;
        const size_t digits = strspn(name, "0123456789");
        name += digits && name[digits] == '.' ? digits + 1 : 0;
    }
    for (uint32_t number = 1;; number++) {
        char *copy = number == 1 ? must_format("%.*s.%s", stem, config_name, name)
                                 : must_format("%.*s.%u.%s", stem, config_name, number, name);
        for (char *at = copy; *at; at++)
            if ((unsigned char)*at < 0x80 && !isalnum((unsigned char)*at) && !strchr(".-", *at))
                *at = '_';
        char *place AUTO_FREE = path_from(folder, copy);
        struct stat status;
        if (lstat(place, &status) != 0 || reads_as(folder, copy, file->text))
            return copy;
        free(copy);
    }
}

/* `copies` has the new name of each of the config's files, or NULL. */
static void rename_in_line(char **line, const struct config *config, char *const copies[])
{
    struct ini_line entry;
    struct error unused;
    if (!ini_parse_line(*line, &entry, &unused))
        return;
    char *value AUTO_FREE = NULL;
    const char *done = entry.value;
    for (struct list_item item = {0}; next_named_file(&entry, &item);) {
        for (size_t i = 0; i < config->file_count; i++) {
            if (!copies[i] || strcmp(config->files[i].name, item.text) != 0)
                continue;
            char *before AUTO_FREE = value;
            value = must_format("%s%.*s%s%s", before ? before : "", (int)(item.start - done), done,
                                strcmp(entry.key, "subscribers") ? "@" : "", copies[i]);
            done = item.end;
        }
    }
    if (!value)
        return;
    char *whole AUTO_FREE = must_format("%s%s", value, done);
    char *written AUTO_FREE = ini_quote(whole);
    ini_replace_value(line, &entry, written);
}

static bool write_renamed(const struct config *config, char *const copies[], const char *path,
                          struct error *error)
{
    struct atomic_file file;
    if (!atomic_file_open(&file, path, error))
        return false;
    char **lines = ini_split_lines(config->text);
    for (char **line = lines; *line; line++) {
        rename_in_line(line, config, copies);
        fprintf(file.stream, "%s\n", *line);
    }
    ini_free_lines(lines);
    return atomic_file_commit(&file, error);
}

bool config_write(const struct config *config, const char *path,
                  void (*note)(void *context, const char *text), void *context, struct error *error)
{
    char *folder AUTO_FREE = folder_of(path);
    char **copies AUTO_FREE = must_allocate(config->file_count + 1, sizeof *copies);
    bool good = true;
    for (size_t i = 0; good && i < config->file_count; i++) {
        const struct named_file *file = &config->files[i];
        if (reads_as(is_stream(path) ? config->folder : folder, file->name, file->text))
            continue;
        char *text AUTO_FREE = NULL;
        if (is_stream(path)) {
            text = must_format("%s on the disk is not as this config has it; write the config to a "
                               "file to keep both",
                               file->name);
        } else {
            copies[i] = name_for_copy(folder, path, file);
            char *place AUTO_FREE = path_from(folder, copies[i]);
            good = reads_as(folder, copies[i], file->text) ||
                   file_write_text(place, file->text, error);
            text =
                must_format("%s is missing or different beside %s, which names the copy %s instead",
                            file->name, path, copies[i]);
        }
        if (good && note)
            note(context, text);
    }
    good = good && write_renamed(config, copies, path, error);
    for (size_t i = 0; i < config->file_count; i++)
        free(copies[i]);
    return good;
}
