/* A weirctl command. Parsing, help, completion and the man page all read this description. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "dataplane/base/options.h"
#include "dataplane/config/config.h"

enum { MAX_OPTIONS = 24, ANY_NUMBER = 1024 };

struct invocation;

struct command {
    const char *name;
    const char *arguments; /* as help shows them: "CONFIG [TRACE]" */
    uint32_t min_arguments, max_arguments;
    const char *summary; /* a few words, for the list of commands */
    const char *description;
    const char *example;                        /* a whole command line */
    struct command_option options[MAX_OPTIONS]; /* --json, --socket and --help come free */
    bool rewrites_config; /* --output may name the first argument; no other input ever */
    /* Unless the status is STATUS_DONE, what is in `error` goes to standard error. */
    enum status (*run)(const struct invocation *call, struct error *error);
};

struct invocation {
    const struct command_group *groups; /* all the commands, for those that list them */
    const struct command *command;
    const char *socket; /* NULL unless given */
    bool json;
    uint32_t argument_count;
    const char *arguments[ANY_NUMBER];
    const char *values[MAX_OPTIONS];
};

/* An option's value: "" for a flag that was given, NULL if absent. */
const char *option_text(const struct invocation *call, const char *name);

/* Each leaves `value` alone if the option is absent. A bare number of seconds is accepted. */
bool option_count(const struct invocation *call, const char *name, uint64_t least, uint64_t most,
                  uint64_t *value, struct error *error);
bool option_fraction(const struct invocation *call, const char *name, double *value,
                     struct error *error);
bool option_seconds(const struct invocation *call, const char *name, double *value,
                    struct error *error);

/*
 * The one port that an offline command works on: the one that --port names, or else the only one
 * with a buffer. It has a rate.
 */
const struct port_config *option_port(const struct invocation *call, const struct config *config,
                                      struct error *error);

/* The same for a command that works on every port with a buffer, unless --port names one. */
bool option_ports(const struct invocation *call, const struct config *config,
                  const struct port_config *ports[MAX_PORTS], uint32_t *count, struct error *error);

#define OPTION_PORT                                                          \
    {                                                                        \
        "port", "NAME", "the port to work on, where several have buffers", 0 \
    }
