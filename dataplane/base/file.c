#include "dataplane/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dataplane/base/lines.h"
#include "dataplane/base/util.h"

char *input_read_text(struct input *input, size_t max_bytes, struct error *error)
{
    struct lines lines;
    lines_start(&lines, input);
    lines.keep_comments = true;
    size_t length = 0, capacity = 4096;
    char *text = must_allocate(capacity, 1), *line = NULL;
    bool good = true;
    while (good && (good = lines_read(&lines, &line, error)) && line) {
        const size_t needed = length + strlen(line) + 2;
        if (needed > capacity)
            text = must_resize(text, capacity = 2 * needed);
        length += (size_t)sprintf(text + length, "%s\n", line);
        if (length > max_bytes)
            good = fail(error, "%s: is larger than the limit of %zu KiB; is it the right file?",
                        input->name, max_bytes / 1024);
    }
    if (good && input->cut_short)
        good = fail(error, "%s: the gzip data is cut short; copy the file again", input->name);
    lines_end(&lines);
    if (good)
        return text;
    free(text);
    return NULL;
}

char *file_read_text(const char *path, size_t max_bytes, struct error *error)
{
    struct input input;
    if (!input_open(&input, path, error))
        return NULL;
    char *text = input_read_text(&input, max_bytes, error);
    input_close(&input);
    return text;
}

static bool give_up(struct atomic_file *file, struct error *error)
{
    error_format(error, "%s: cannot write it: %s", file->path, strerror(errno));
    atomic_file_abandon(file);
    return false;
}

bool atomic_file_open(struct atomic_file *file, const char *path, struct error *error)
{
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    const bool is_stream = exists && !S_ISREG(old.st_mode);
    /* Follow a symbolic link, so that it stays one. */
    char *target = exists && !is_stream ? realpath(path, NULL) : NULL;
    *file = (struct atomic_file){.path = target ? target : must_format("%s", path)};
    if (is_stream) {
        file->stream = fopen(path, "we");
        return file->stream || give_up(file, error);
    }
    if (exists && access(path, W_OK) != 0)
        return give_up(file, error);
    file->temporary = must_format("%s.%d.partial", file->path, getpid());
    unlink(file->temporary);
    file->stream = fopen(file->temporary, "wxe");
    if (!file->stream || (exists && fchmod(fileno(file->stream), old.st_mode & 0777) != 0))
        return give_up(file, error);
    if (exists && geteuid() == 0 && fchown(fileno(file->stream), old.st_uid, old.st_gid) != 0)
        return give_up(file, error);
    return true;
}

bool atomic_file_commit(struct atomic_file *file, struct error *error)
{
    if (fflush(file->stream) != 0 || ferror(file->stream))
        return give_up(file, error);
    if (file->temporary &&
        (fsync(fileno(file->stream)) != 0 || rename(file->temporary, file->path) != 0))
        return give_up(file, error);
    free(file->temporary);
    file->temporary = NULL;
    atomic_file_abandon(file);
    return true;
}

void atomic_file_abandon(struct atomic_file *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->temporary)
        unlink(file->temporary);
    free(file->temporary);
    free(file->path);
    *file = (struct atomic_file){0};
}

bool file_write_text(const char *path, const char *text, struct error *error)
{
    struct atomic_file file;
    if (!atomic_file_open(&file, path, error))
        return false;
    fputs(text, file.stream);
    return atomic_file_commit(&file, error);
}
