#include "dataplane/base/program_options.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/roff.h"
#include "dataplane/base/util.h"

enum { PAGE_WIDTH = 96, HELP_COLUMN = 24 };

/* In the order of enum program_request, from PROGRAM_HELP on. */
static const struct command_option common_options[] = {
    {"help", NULL, "print the help", 'h'},
    {"version", NULL, "print the version", 0},
    {"man", NULL, "print the manual page as roff", 0},
};

static uint32_t own_option_count(const struct program *program)
{
    uint32_t count = 0;
    while (count < MAX_PROGRAM_OPTIONS && program->options[count].name)
        count++;
    return count;
}

/* The program's own options, then the common ones, then NULL. */
static const struct command_option *option_at(const struct program *program, uint32_t index)
{
    const uint32_t own = own_option_count(program);
    if (index < own)
        return &program->options[index];
    return index - own < COUNT_OF(common_options) ? &common_options[index - own] : NULL;
}

enum program_request program_parse(const struct program *program, char *const argv[],
                                   struct program_call *call, struct error *error)
{
    *call = (struct program_call){0};
    const char *requests[COUNT_OF(common_options)] = {0};
    const struct option_table own = {program->options, MAX_PROGRAM_OPTIONS, call->values},
                              common = {common_options, COUNT_OF(requests), requests};
    char *const *at = argv + 1;
    while (*at && strcmp(*at, "--") != 0) {
        if (is_option(*at)) {
            if (!option_take(&at, own, common, error))
                return PROGRAM_MISUSED;
        } else if (call->argument_count < program->max_arguments) {
            call->arguments[call->argument_count++] = *at++;
        } else {
            error_format(error, "\"%s\" is one argument too many", *at);
            return PROGRAM_MISUSED;
        }
        for (uint32_t i = 0; i < COUNT_OF(requests); i++)
            if (requests[i])
                return PROGRAM_HELP + i;
    }
    call->passed_on = *at ? at + 1 : at;
    if (call->argument_count >= program->min_arguments)
        return PROGRAM_RUN;
    error_format(error, "expected %s", program->arguments);
    return PROGRAM_MISUSED;
}

/* Fills lines with the words of one paragraph. The cursor is at `indent` already. */
static void print_filled(FILE *out, const char *text, int indent)
{
    int column = indent;
    while (*text && *text != '\n') {
        const int length = (int)strcspn(text, " \n");
        if (column > indent && column + 1 + length > PAGE_WIDTH)
            column = fprintf(out, "\n%*s", indent, "") - 1;
        column += fprintf(out, "%s%.*s", column > indent ? " " : "", length, text);
        text += length;
        text += strspn(text, " ");
    }
    fputc('\n', out);
}

static const char *next_line(const char *text)
{
    const char *end = strchrnul(text, '\n');
    return *end ? end + 1 : end;
}

static void help_text(FILE *out, const char *text, int indent)
{
    for (; *text; text = next_line(text)) {
        if (*text == ' ') {
            fprintf(out, "%.*s\n", (int)strcspn(text, "\n"), text);
        } else {
            fprintf(out, "%*s", indent, "");
            print_filled(out, text, indent);
        }
    }
}

void program_help(const struct program *program, FILE *out)
{
    fprintf(out, "Usage: %s [OPTIONS] %s\n\n", program->name, program->arguments);
    help_text(out, program->description, 0);
    fputs("\nOptions:\n", out);
    const struct command_option *option;
    for (uint32_t i = 0; (option = option_at(program, i)); i++) {
        int column = fprintf(out, "  --%s %s ", option->name, option->value ? option->value : "");
        if (column > HELP_COLUMN)
            column = fprintf(out, "\n") - 1;
        fprintf(out, "%*s", HELP_COLUMN - column, "");
        print_filled(out, option->help, HELP_COLUMN);
    }
    for (uint32_t i = 0; i < MAX_PROGRAM_SECTIONS && program->sections[i].title; i++) {
        fprintf(out, "\n%s:\n", program->sections[i].title);
        help_text(out, program->sections[i].text, 2);
    }
}

static void roff_heading(FILE *out, const char *request, const char *title)
{
    fprintf(out, "%s ", request);
    for (; *title; title++)
        fputc(toupper((unsigned char)*title), out);
}

static void roff_section(FILE *out, const char *title, const char *text)
{
    roff_heading(out, ".SH", title);
    fputc('\n', out);
    for (const char *line = text; *line; line = next_line(line)) {
        const bool literal = *line == ' ';
        fputs(literal ? ".EX\n" : line == text ? "" : ".PP\n", out);
        roff_words(out, line);
        fputs(literal ? "\n.EE\n" : "\n", out);
    }
}

void program_man(const struct program *program, FILE *out)
{
    roff_heading(out, ".TH", program->name);
    fprintf(out, " %u \"\" \"Weir %s\"\n.SH NAME\n%s \\- ", program->manual_section, WEIR_VERSION,
            program->name);
    roff_words(out, program->summary);
    fprintf(out, "\n.SH SYNOPSIS\n.B %s\n[OPTIONS] ", program->name);
    roff_words(out, program->arguments);
    fputc('\n', out);
    roff_section(out, "Description", program->description);
    fputs(".SH OPTIONS\n", out);
    const struct command_option *option;
    for (uint32_t i = 0; (option = option_at(program, i)); i++) {
        fputs(".TP\n\\fB\\-\\-", out);
        roff_words(out, option->name);
        fprintf(out, "\\fR \\fI%s\\fR\n", option->value ? option->value : "");
        roff_words(out, option->help);
        fputc('\n', out);
    }
    for (uint32_t i = 0; i < MAX_PROGRAM_SECTIONS && program->sections[i].title; i++)
        roff_section(out, program->sections[i].title, program->sections[i].text);
}

void program_start(const struct program *program, char *const argv[], struct program_call *call)
{
    struct error error;
    switch (program_parse(program, argv, call, &error)) {
    case PROGRAM_RUN:
        return;
    case PROGRAM_HELP:
        program_help(program, stdout);
        break;
    case PROGRAM_VERSION:
        printf("%s %s\n", program->name, WEIR_VERSION);
        break;
    case PROGRAM_MAN:
        program_man(program, stdout);
        break;
    case PROGRAM_MISUSED:
        fprintf(stderr, "%s: %s; see %s --help\n", program->name, error.text, program->name);
        exit(EXIT_BAD_INPUT);
    }
    exit(EXIT_SUCCESS);
}
