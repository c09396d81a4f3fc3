#include "dataplane/base/lines.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

enum { END_OF_TEXT = -1, REPLACEMENT = 0xfffd, BYTE_ORDER_MARK = 0xfeff, CONTROL_Z = 0x1a };

/* Text here starts with a byte-order mark or with ASCII, so its zero bytes tell the encoding. */
void lines_start(struct lines *lines, struct input *input)
{
    *lines = (struct lines){.input = input, .unit_bytes = 1, .capacity = 256};
    lines->text = must_allocate(lines->capacity, 1);
    const size_t held = input_fill(input, 4);
    if (held < 2)
        return;
    const uint8_t *b = input->at;
    const bool little = (b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1]);
    const bool big = (b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1]);
    const bool big32 = held >= 4 && !b[0] && !b[1] && b[3];
    if (big32 || (little && held >= 4 && !b[2] && !b[3]))
        lines->unit_bytes = 4;
    else if (little || big)
        lines->unit_bytes = 2;
    lines->big_endian = big || big32;
}

void lines_end(struct lines *lines)
{
    free(lines->text);
    lines->text = NULL;
}

size_t utf8_length(const uint8_t *bytes, size_t available)
{
    const uint8_t lead = bytes[0];
    if (lead < 0x80)
        return 1;
    const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc2 || lead > 0xf4 || length > available)
        return 0;
    for (size_t i = 1; i < length; i++)
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
    const bool overlong = (lead == 0xe0 && bytes[1] < 0xa0) || (lead == 0xf0 && bytes[1] < 0x90);
    const bool no_character =
        (lead == 0xed && bytes[1] > 0x9f) || (lead == 0xf4 && bytes[1] > 0x8f);
    return overlong || no_character ? 0 : length;
}

static int32_t from_windows_1252(uint8_t byte)
{
    static const uint16_t from_0x80[32] =
        u"€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";
    return byte < 0xa0 ? from_0x80[byte - 0x80] : byte;
}

static int32_t read_narrow(struct input *input)
{
    const size_t held = input_fill(input, 4);
    if (!held)
        return END_OF_TEXT;
    const size_t length = utf8_length(input->at, held);
    if (length == 0)
        return from_windows_1252(*input->at++);
    int32_t code = length == 1 ? *input->at : *input->at & 0x7f >> length;
    for (size_t i = 1; i < length; i++)
        code = code << 6 | (input->at[i] & 0x3f);
    input->at += length;
    return code;
}

static int64_t peek_unit(const struct lines *lines)
{
    if (input_fill(lines->input, lines->unit_bytes) < lines->unit_bytes)
        return END_OF_TEXT;
    int64_t unit = 0;
    for (uint32_t i = 0; i < lines->unit_bytes; i++)
        unit = unit << 8 | lines->input->at[lines->big_endian ? i : lines->unit_bytes - 1 - i];
    return unit;
}

static int32_t read_wide(struct lines *lines)
{
    const int64_t unit = peek_unit(lines);
    if (unit == END_OF_TEXT)
        return END_OF_TEXT;
    lines->input->at += lines->unit_bytes;
    if (unit < 0xd800 || unit > 0xdfff)
        return unit > 0x10ffff ? REPLACEMENT : (int32_t)unit;
    const int64_t low = peek_unit(lines);
    if (unit > 0xdbff || low < 0xdc00 || low > 0xdfff)
        return REPLACEMENT;
    lines->input->at += lines->unit_bytes;
    return (int32_t)(0x10000 + ((unit & 0x3ff) << 10) + (low & 0x3ff));
}

/* Word processors and web pages put look-alikes in place of blanks, quotes and hyphens. */
static int32_t plain_form(int32_t code)
{
    if (code == 0xa0 || (code >= 0x2000 && code <= 0x200a) || code == 0x202f || code == 0x3000)
        return ' ';
    if (code >= 0x2018 && code <= 0x201e)
        return code < 0x201c ? '\'' : '"';
    if ((code >= 0x2010 && code <= 0x2013) || code == 0x2212)
        return '-';
    return code;
}

static size_t put_utf8(char *out, int32_t code)
{
    const size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    for (size_t i = length - 1; i > 0; i--, code >>= 6)
        out[i] = (char)(0x80 | (code & 0x3f));
    out[0] = (char)(length == 1 ? code : (0xff00 >> length | code));
    return length;
}

static int32_t read_character(struct lines *lines)
{
    struct input *input = lines->input;
    if (lines->unit_bytes == 1 && input->at < input->end && *input->at < 0x80)
        return *input->at++;
    return lines->unit_bytes == 1 ? read_narrow(input) : read_wide(lines);
}

/* Most lines are all printable ASCII, which needs no decoding. Returns how much is. */
static size_t copy_plain(struct lines *lines)
{
    struct input *input = lines->input;
    const uint8_t *at = input->at;
    const size_t held = (size_t)(input->end - at), room = lines->capacity / 2;
    const uint8_t *end = at + (held < room ? held : room);
    while (at < end && *at >= ' ' && *at < 0x80)
        at++;
    const size_t length = (size_t)(at - input->at);
    memcpy(lines->text, input->at, length);
    input->at = at;
    return length;
}

static bool read_behind(struct lines *lines, size_t kept, char **line, struct error *error)
{
    const char *name = lines->input->name;
    size_t length =
        lines->unit_bytes == 1 && !lines->keep_comments && !kept ? copy_plain(lines) : kept;
    int32_t code = 0;
    bool in_comment = false;
    lines->number++;
    while ((code = read_character(lines)) != END_OF_TEXT && code != '\n' && code != '\r') {
        if (code == 0)
            return fail(error,
                        "%s:%" PRIu64 ": holds a zero byte, so it is not text; save it as UTF-8",
                        name, lines->number);
        if (code == BYTE_ORDER_MARK || code == 0x200b || code == CONTROL_Z)
            continue;
        if (length >= MAX_LINE_BYTES)
            return fail(error, "%s:%" PRIu64 ": the line is longer than the limit of 1 MiB", name,
                        lines->number);
        if (length + 5 > lines->capacity)
            lines->text = must_resize(lines->text, lines->capacity *= 2);
        in_comment |= lines->keep_comments && (code == '#' || code == ';') &&
                      (!length || isblank((unsigned char)lines->text[length - 1]));
        length += put_utf8(lines->text + length, in_comment ? code : plain_form(code));
    }
    if (code == '\r' && peek_unit(lines) == '\n')
        lines->input->at += lines->unit_bytes;
    if (code == END_OF_TEXT && lines->input->trouble.text[0])
        return fail(error, "%s", lines->input->trouble.text);
    lines->text[length] = '\0';
    *line = code == END_OF_TEXT && length == kept ? NULL : lines->text;
    return true;
}

bool lines_read(struct lines *lines, char **line, struct error *error)
{
    return read_behind(lines, 0, line, error);
}

bool lines_extend(struct lines *lines, char **line, struct error *error)
{
    const size_t length = strlen(lines->text);
    if (length + 2 > lines->capacity)
        lines->text = must_resize(lines->text, lines->capacity *= 2);
    lines->text[length] = ' ';
    return read_behind(lines, length + 1, line, error);
}

char *trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    char *end = text + strlen(text);
    while (end > text && isspace((unsigned char)end[-1]))
        *--end = '\0';
    return text;
}
