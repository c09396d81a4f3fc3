/* A program without subcommands. Its parsing, help and man page all read this one description. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "dataplane/base/options.h"

enum { MAX_PROGRAM_OPTIONS = 24, MAX_PROGRAM_SECTIONS = 8, MAX_PROGRAM_ARGUMENTS = 8 };

/* The exit statuses that every program shares. */
enum { EXIT_BAD_INPUT = 2, EXIT_RUN_FAILED = 3 };

/* In every text, each line is a paragraph. One that starts with a blank is shown as it is. */
struct program {
    const char *name;
    uint32_t manual_section;
    const char *summary;
    const char *arguments; /* as help shows them: "CONFIG [-- EAL-ARGS]" */
    uint32_t min_arguments, max_arguments;
    const char *description;
    struct command_option options[MAX_PROGRAM_OPTIONS]; /* --help, --version and --man come free */
    struct {
        const char *title, *text;
    } sections[MAX_PROGRAM_SECTIONS];
};

struct program_call {
    const char *values[MAX_PROGRAM_OPTIONS]; /* by option: NULL if absent, "" for a given flag */
    const char *arguments[MAX_PROGRAM_ARGUMENTS];
    uint32_t argument_count;
    char *const *passed_on; /* what follows "--", up to a NULL */
};

enum program_request { PROGRAM_RUN, PROGRAM_HELP, PROGRAM_VERSION, PROGRAM_MAN, PROGRAM_MISUSED };

enum program_request program_parse(const struct program *program, char *const argv[],
                                   struct program_call *call, struct error *error);

void program_help(const struct program *program, FILE *out);
void program_man(const struct program *program, FILE *out);

/* For main: returns only if the program should run, and otherwise prints and exits. */
void program_start(const struct program *program, char *const argv[], struct program_call *call);
