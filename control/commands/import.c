#include <string.h>

#include "control/cli/command.h"
#include "control/import/libreqos.h"
#include "control/output/render.h"
#include "dataplane/base/file.h"
#include "dataplane/base/util.h"

static void write_rows(FILE *out, const json_t *rows)
{
    static const struct column columns[] = {
        {"name", "name", FORMAT_TEXT},
        {"parent", "parent", FORMAT_TEXT},
        {"addresses", "addresses", FORMAT_TEXT},
        {"down-min (Mbit/s)", "down-min", FORMAT_NUMBER},
        {"down-max (Mbit/s)", "down-max", FORMAT_NUMBER},
        {"up-min (Mbit/s)", "up-min", FORMAT_NUMBER},
        {"up-max (Mbit/s)", "up-max", FORMAT_NUMBER},
        {"comment", "comment", FORMAT_TEXT},
    };
    render_csv(out, columns, COUNT_OF(columns), rows);
}

static void print_fault(void *out, const char *text)
{
    fprintf(out, "%s\n", text);
}

static enum status import(const struct invocation *call, struct imported *imported,
                          struct error *error)
{
    const char *path = option_text(call, "output");
    if (!libreqos_import(call->arguments[1], call->argument_count > 2 ? call->arguments[2] : NULL,
                         imported, error)) {
        notes_tell(&imported->faults, print_fault, stderr);
        if (imported->faults.count)
            error_format(error, "weirctl import: nothing was written");
        return STATUS_BAD_INPUT;
    }
    json_auto_t *warnings = json_array();
    notes_tell(&imported->warnings, render_kept_warning, warnings);
    if (!path) {
        write_rows(stdout, imported->rows);
        return STATUS_DONE;
    }
    struct atomic_file file;
    if (!atomic_file_open(&file, path, error))
        return STATUS_FAILED;
    write_rows(file.stream, imported->rows);
    if (!atomic_file_commit(&file, error))
        return STATUS_FAILED;
    const int nodes = (int)imported->node_count;
    const int circuits = (int)json_array_size(imported->rows) - nodes;
    json_auto_t *result = json_pack("{so si si sO}", "file", json_from_bytes(path), "nodes", nodes,
                                    "subscribers", circuits, "warnings", warnings);
    if (call->json)
        render_json(stdout, result);
    else
        printf("wrote %s: nodes %d, subscribers %d\n", path, nodes, circuits);
    return STATUS_DONE;
}

static enum status run(const struct invocation *call, struct error *error)
{
    if (strcasecmp(call->arguments[0], "libreqos") != 0) {
        error_format(error, "weirctl import: unknown format '%s'; the one format is libreqos",
                     call->arguments[0]);
        return STATUS_BAD_INPUT;
    }
    if (call->json && !option_text(call, "output")) {
        error_format(error,
                     "weirctl import: --json needs -o, since the file goes to standard output");
        return STATUS_BAD_INPUT;
    }
    struct imported imported;
    const enum status status = import(call, &imported, error);
    imported_free(&imported);
    return status;
}

const struct command import_command = {
    .name = "import",
    .arguments = "libreqos DEVICES [NETWORK]",
    .min_arguments = 2,
    .max_arguments = 3,
    .summary = "make a subscriber file from LibreQoS's",
    .description = "Makes a subscriber file from LibreQoS's ShapedDevices.csv and network.json. "
                   "Each circuit becomes a subscriber, named by its Circuit ID, with the addresses "
                   "of all its devices.",
    .example = "weirctl import libreqos ShapedDevices.csv network.json -o people.csv",
    .options = {{"output", "FILE", "write it here, not to standard output", 'o'}},
    .run = run,
};
