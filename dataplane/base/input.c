#include "dataplane/base/input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "dataplane/base/util.h"

static struct stat output_status;

static bool is_same(const struct stat *a, const struct stat *b)
{
    return S_ISREG(a->st_mode) && a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

void input_protect(const char *output)
{
    if (!output || stat(output, &output_status) != 0)
        output_status = (struct stat){0};
}

bool is_same_file(const char *path, const char *other)
{
    struct stat a, b;
    return stat(path, &a) == 0 && stat(other, &b) == 0 && is_same(&a, &b);
}

bool input_open(struct input *input, const char *path, struct error *error)
{
    const bool standard = strcmp(path, "-") == 0;
    *input = (struct input){.name = standard ? "standard input" : path};
    const int descriptor = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return fail(error, "%s: cannot open it: %s", path, strerror(errno));
    struct stat status = {0};
    if (fstat(descriptor, &status) == 0 && S_ISDIR(status.st_mode)) {
        close(descriptor);
        return fail(error, "%s: is a folder; name a file", path);
    }
    if (is_same(&output_status, &status)) {
        close(descriptor);
        return fail(error,
                    "%s: is also the output, and would be overwritten; write to another file",
                    input->name);
    }
    input->file = gzdopen(descriptor, "rb");
    if (!input->file) {
        close(descriptor);
        return fail(error, "%s: out of memory", path);
    }
    gzbuffer(input->file, 1 << 16);
    input->size = S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
    input->window = must_resize(NULL, INPUT_WINDOW);
    input->at = input->end = input->window;
    return true;
}

void input_from_memory(struct input *input, const char *name, const void *bytes, size_t size)
{
    *input = (struct input){.name = name, .at = bytes, .end = (const uint8_t *)bytes + size};
}

void input_close(struct input *input)
{
    if (input->file)
        gzclose(input->file);
    free(input->window);
    *input = (struct input){0};
}

static void note_why_it_ended(struct input *input)
{
    int code = Z_OK;
    gzerror(input->file, &code);
    if (code == Z_BUF_ERROR)
        input->cut_short = true;
    else if (code != Z_OK && !input->trouble.text[0])
        error_format(&input->trouble, "%s: cannot read it: %s", input->name,
                     code == Z_ERRNO ? strerror(errno) : "the gzip data is damaged");
}

size_t input_fill(struct input *input, size_t wanted)
{
    size_t held = (size_t)(input->end - input->at);
    if (held >= wanted || !input->file)
        return held;
    memmove(input->window, input->at, held);
    const size_t room = INPUT_WINDOW - held;
    const int got = gzread(input->file, input->window + held, (unsigned)room);
    if (got < 0 || (size_t)got < room)
        note_why_it_ended(input);
    held += got > 0 ? (size_t)got : 0;
    input->at = input->window;
    input->end = input->window + held;
    return held;
}

bool input_skip(struct input *input, uint64_t count)
{
    while (count) {
        const size_t held = input_fill(input, 1);
        if (!held)
            return false;
        const size_t step = held < count ? held : count;
        input->at += step;
        count -= step;
    }
    return true;
}

double input_fraction_read(const struct input *input)
{
    return input->size ? (double)gzoffset(input->file) / (double)input->size : -1;
}
