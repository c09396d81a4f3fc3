/* The files that a config names: where they are, and their texts. */
#pragma once

#include "dataplane/config/syntax.h"

enum { MAX_NAMED_FILE_BYTES = 256 << 20 };

/* A pipe, a device or a standard stream: nothing lies beside it. */
bool is_stream(const char *path);

/* These are for the caller to free. A stream's folder is the working one. */
char *folder_of(const char *path);
char *path_from(const char *folder, const char *name);

/* The text that is on the disk, for the caller to free; NULL on failure. */
char *named_file_read(const char *folder, const char *name, struct error *error);

/*
 * The file's text, which `config` holds from then on; NULL on failure. It is the same pointer as in
 * the source's previous config if it is the same text.
 */
const char *config_take_file(struct config *config, const struct config_source *source,
                             const char *name, struct error *error);

/* An item of a list of prefixes. In `@"a name"`, the quotes let it hold blanks. */
struct list_item {
    const char *start, *end; /* as written */
    bool is_file;
    char text[MAX_VALUE]; /* without @ and quotes */
};

/* Reads the item that follows `item->end`, which at first is the list. False past the last. */
bool next_list_item(struct list_item *item);

/*
 * The same for the files that an entry of the config names, whatever its key. `item->end` starts
 * as NULL, and `start` and `end` point into the entry's value.
 */
bool next_named_file(const struct ini_line *entry, struct list_item *item);
