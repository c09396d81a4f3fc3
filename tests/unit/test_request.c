#include "dataplane/protocol/upload.h"

#include <string.h>

#include "tests/unit/support.h"

static struct request request;
static struct error error;

static bool parse(const char *members)
{
    request_free(&request);
    char *line AUTO_FREE = must_format("{\"version\": 1, %s}trailing", members);
    return request_parse(line, strlen(line) - strlen("trailing"), &request, &error);
}

TEST(members_are_read)
{
    assert_true(parse("\"request\": \"set\", \"assignments\": [\"a=1\", \"b=2\"], \"later\": 0"));
    assert_int_equal(request.kind, REQUEST_SET);
    assert_int_equal(request.assignment_count, 2);
    assert_string_equal(request.assignments[1], "b=2");

    assert_true(parse("\"request\": \"apply\", \"config\": \"[port a]\\n\""));
    assert_string_equal(request.config, "[port a]\n");
    assert_string_equal(request.origin, "config");

    assert_true(parse("\"request\": \"record-read\", \"offset\": 7, \"stop\": true"));
    assert_null(request.port);
    assert_int_equal(request.offset, 7);
    assert_true(request.stop);
}

TEST(a_bad_request_is_told_what_is_wrong)
{
    static const char *const cases[][2] = {
        {"", "not JSON"},
        {"\"request\": \"stats\", \"request\": \"show\"", "duplicate"},
        {"\"request\": \"stat\"", "no request \"stat\""},
        {"\"request\": 5", "\"request\" must be a string"},
        {"\"request\": \"set\", \"assignments\": []", "\"assignments\""},
        {"\"request\": \"set\", \"assignments\": [\"a=1\", 2]", "\"assignments\""},
        {"\"request\": \"apply\"", "\"config\""},
        {"\"request\": \"apply\", \"config\": \"a\\u0000b\"", "not JSON"},
        {"\"request\": \"upload\", \"name\": \"a\"", "\"text\""},
        {"\"request\": \"record\"", "\"packets\""},
        {"\"request\": \"record\", \"packets\": 10000001", "\"packets\""},
        {"\"request\": \"record-read\", \"offset\": -1", "\"offset\""},
        {"\"request\": \"record-read\", \"stop\": 1", "\"stop\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(parse(cases[i][0]));
        assert_contains(error.text, cases[i][1]);
    }
}

static bool upload_part(struct upload *upload, const char *name, const char *text, int number)
{
    char *members AUTO_FREE =
        must_format("\"request\": \"upload\", \"name\": \"%s\", \"text\": \"%s\", \"upload\": %d",
                    name, text, number);
    assert_true(parse(members));
    json_auto_t *result = upload_add(upload, &request, &error);
    return result;
}

TEST(the_parts_of_an_upload_are_joined_and_two_uploads_never_mix)
{
    struct upload upload = {0};
    assert_true(upload_part(&upload, "a", "one ", 0) && upload_part(&upload, "a", "two", 1) &&
                upload_part(&upload, "b", "", 1));
    assert_int_equal(upload.file_count, 2);
    assert_string_equal(upload.files[0].text, "one two");
    assert_string_equal(upload.files[1].text, "");

    assert_true(upload_part(&upload, "a", "other", 0));
    assert_false(upload_part(&upload, "a", "three", 1));
    assert_contains(error.text, "taken its place");
    assert_string_equal(upload.files[0].text, "other");
    upload_clear(&upload);
    assert_false(upload_is(&upload, 2, &error));
}

TEST(an_error_is_one_line_of_json_whatever_its_text)
{
    char *line AUTO_FREE = reply_with_error("caf\xe9\n\"x\"", true);
    assert_string_equal(line, "{\"version\":1,\"error\":\"caf?\\n\\\"x\\\"\",\"refused\":true}\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(members_are_read),
        cmocka_unit_test(a_bad_request_is_told_what_is_wrong),
        cmocka_unit_test(the_parts_of_an_upload_are_joined_and_two_uploads_never_mix),
        cmocka_unit_test(an_error_is_one_line_of_json_whatever_its_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
