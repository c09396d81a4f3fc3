#include "dataplane/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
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

/* The file being written, for a signal that ends the program to remove. */
static const char *volatile unfinished;

static void remove_unfinished(int number)
{
    if (unfinished)
        unlink(unfinished);
    raise(number);
}

/* A signal that the program catches or ignores does not end it, and is left alone. */
static void remove_at_signal(const char *path)
{
    static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGTERM, SIGXFSZ};
    const struct sigaction action = {.sa_handler = remove_unfinished, .sa_flags = SA_RESETHAND};
    unfinished = path;
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction old;
        if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL)
            sigaction(signals[i], &action, NULL);
    }
}

/* The owner, which only root can keep; the group, the mode and the access control list. */
static bool copy_access(int to, const char *from, const struct stat *old)
{
    static const char ACL[] = "system.posix_acl_access";
    char *list AUTO_FREE = must_resize(NULL, XATTR_SIZE_MAX);
    const ssize_t size = getxattr(from, ACL, list, XATTR_SIZE_MAX);
    /* The new file may have inherited a list from its folder. */
    if (size <= 0)
        fremovexattr(to, ACL);
    return fchown(to, geteuid() == 0 ? old->st_uid : (uid_t)-1, old->st_gid) == 0 &&
           fchmod(to, old->st_mode & 0777) == 0 &&
           (size <= 0 || fsetxattr(to, ACL, list, (size_t)size, 0) == 0);
}

/* The descriptor that /dev/stdout and its kin name, or -1. */
static int descriptor_named(const char *path)
{
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        if (strncmp(path, folders[i], strlen(folders[i])) == 0)
            return (int)strtol(path + strlen(folders[i]), NULL, 10);
    if (strcmp(path, "/dev/stdout") == 0 || strcmp(path, "-") == 0)
        return STDOUT_FILENO;
    return strcmp(path, "/dev/stderr") == 0 ? STDERR_FILENO : -1;
}

bool is_standard_output(const char *path)
{
    return descriptor_named(path) == STDOUT_FILENO;
}

bool atomic_file_open(struct atomic_file *file, const char *path, struct error *error)
{
    struct stat old;
    const int descriptor = descriptor_named(path);
    const bool exists = stat(path, &old) == 0;
    const bool is_stream = descriptor >= 0 || (exists && !S_ISREG(old.st_mode));
    /* Follow a symbolic link, so that it stays one. */
    char *target = exists && !is_stream ? realpath(path, NULL) : NULL;
    *file = (struct atomic_file){.path = target ? target : must_format("%s", path)};
    if (is_stream) {
        /* Opening a descriptor's name anew would empty the file behind it. */
        fflush(stdout);
        file->stream = descriptor >= 0 ? fdopen(dup(descriptor), "w") : fopen(path, "we");
        return file->stream || give_up(file, error);
    }
    if (exists && access(path, W_OK) != 0)
        return give_up(file, error);
    file->temporary = must_format("%s.%d.partial", file->path, getpid());
    unlink(file->temporary);
    remove_at_signal(file->temporary);
    file->stream = fopen(file->temporary, "wxe");
    if (!file->stream)
        return give_up(file, error);
    if (!exists || copy_access(fileno(file->stream), file->path, &old))
        return true;
    error_format(error, "%s: cannot keep its group and permissions: %s; write to another file",
                 file->path, strerror(errno));
    atomic_file_abandon(file);
    return false;
}

bool atomic_file_commit(struct atomic_file *file, struct error *error)
{
    if (fflush(file->stream) != 0 || ferror(file->stream))
        return give_up(file, error);
    if (file->temporary &&
        (fsync(fileno(file->stream)) != 0 || rename(file->temporary, file->path) != 0))
        return give_up(file, error);
    unfinished = NULL;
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
    unfinished = NULL;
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
