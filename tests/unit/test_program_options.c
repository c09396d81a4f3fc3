#include "dataplane/base/program_options.h"

#include <string.h>

#include "tests/unit/support.h"

static const struct program program = {
    .name = "tool",
    .manual_section = 1,
    .summary = "does a thing",
    .arguments = "FILE",
    .min_arguments = 1,
    .max_arguments = 1,
    .description = ".starts with a dot, and has a back\\slash",
    .options = {{"size", "BYTES", "how much", 0}, {"dry-run", NULL, "only pretend", 0}},
    .sections = {{"Examples", "  tool --size 5 x"}},
};

static struct program_call call;
static struct error error;

#define PARSE(...) program_parse(&program, (char *[]){"tool", __VA_ARGS__, NULL}, &call, &error)

TEST(options_may_stand_anywhere_before_two_dashes)
{
    assert_int_equal(PARSE("--size=5", "x", "--dry-run", "--", "--size"), PROGRAM_RUN);
    assert_string_equal(call.values[0], "5");
    assert_string_equal(call.values[1], "");
    assert_string_equal(call.arguments[0], "x");
    assert_string_equal(call.passed_on[0], "--size");

    assert_int_equal(PARSE("--size", "-1", "-"), PROGRAM_RUN);
    assert_string_equal(call.values[0], "-1");
    assert_null(call.values[1]);
    assert_null(call.passed_on[0]);

    assert_int_equal(PARSE("-h"), PROGRAM_HELP);
    assert_int_equal(PARSE("--version"), PROGRAM_VERSION);
    assert_int_equal(PARSE("--man"), PROGRAM_MAN);
}

static void expect_misuse(enum program_request request, const char *text)
{
    assert_int_equal(request, PROGRAM_MISUSED);
    assert_contains(error.text, text);
}

TEST(misuse_is_named)
{
    expect_misuse(PARSE("x", "--size"), "--size needs");
    expect_misuse(PARSE("x", "--dry-run=1"), "takes no value");
    expect_misuse(PARSE("x", "--dryrun"), "did you mean '--dry-run'");
    expect_misuse(PARSE("x", "y"), "\"y\" is one argument too many");
    expect_misuse(PARSE("--dry-run"), "expected FILE");
}

static char *printed(void (*print)(const struct program *, FILE *))
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    print(&program, out);
    fclose(out);
    return text;
}

TEST(help_and_manual_come_from_the_table)
{
    char *help AUTO_FREE = printed(program_help), *manual AUTO_FREE = printed(program_man);
    assert_contains(help, "  --size BYTES          how much\n");
    assert_contains(help, "Examples:\n  tool --size 5 x\n");
    assert_contains(manual, "\\fB\\-\\-dry\\-run\\fR");
    assert_contains(manual, "\n\\&.starts with a dot, and has a back\\eslash\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_may_stand_anywhere_before_two_dashes),
        cmocka_unit_test(misuse_is_named),
        cmocka_unit_test(help_and_manual_come_from_the_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
