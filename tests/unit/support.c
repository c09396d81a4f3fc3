#include "tests/unit/support.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct config *config_of(const char *format, ...)
{
    char text[16384];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct error error;
    struct config *config = config_parse(text, "test.ini", &error);
    if (!config) {
        fail_msg("%s", error.text);
        abort();
    }
    return config;
}

/* Knuth's 64-bit congruential generator, with its strong high bits folded down. */
uint64_t draw(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    const uint64_t mixed = (*seed ^ *seed >> 32) * 6364136223846793005U;
    return mixed ^ mixed >> 29;
}

uint32_t draw_below(uint64_t *seed, uint32_t limit)
{
    return (uint32_t)((draw(seed) >> 32) * limit >> 32);
}

void check_close(double got, double want, double tolerance, const char *file, int line)
{
    if (got == want || fabs(got - want) <= tolerance * fabs(want))
        return;
    print_error("%.12g is not within %g of %.12g\n", got, tolerance, want);
    _fail(file, line);
}

void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (text && strstr(text, part))
        return;
    print_error("\"%s\" does not contain \"%s\"\n", text ? text : "(null)", part);
    _fail(file, line);
}

static void remove_scratch_file(int status __attribute__((unused)), void *path)
{
    unlink(path);
    free(path);
}

const char *scratch_file(const void *bytes, size_t size)
{
    const char *folder = getenv("TMPDIR");
    char *path = must_format("%s/weir-test-XXXXXX", folder ? folder : "/tmp");
    const int descriptor = mkstemp(path);
    on_exit(remove_scratch_file, path);
    assert_true(descriptor >= 0);
    assert_int_equal(write(descriptor, bytes, size), size);
    close(descriptor);
    return path;
}
