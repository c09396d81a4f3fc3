/* An arrival profile as JSON (docs/traffic.md), and the parts of it that a fit file shares. */
#pragma once

#include <jansson.h>

#include "dataplane/base/error.h"
#include "dataplane/measure/profile.h"

/* `snapshot` comes from profile_snapshot. */
json_t *profile_json(const struct profile *snapshot);
bool profile_from_json(const json_t *json, struct profile *snapshot, struct error *error);

/* Add members to `object`, and read them back. */
void profile_shared_to_json(json_t *object, const struct profile_basis *basis,
                            const struct tally sizes[MAX_LANES][SIZE_BUCKETS],
                            const struct split_table *splits);
bool profile_shared_from_json(const json_t *object, struct profile_basis *basis,
                              struct tally sizes[MAX_LANES][SIZE_BUCKETS],
                              struct split_table *splits, struct error *error);

/* Reads the member `key`, which must be a whole number from `least` to `most`. */
bool json_whole(const json_t *object, const char *key, uint64_t least, uint64_t most,
                uint64_t *value, struct error *error);

/*
 * Hands each row of the table `key` to `take`, as numbers. A row has `columns` of them, at most
 * MAX_ROW_COLUMNS, and each is smaller than its limit, and negative only if that is. `take` may
 * refuse a row.
 */
enum { MAX_ROW_COLUMNS = 8 };
bool json_rows(const json_t *object, const char *key, const double limits[], size_t columns,
               bool (*take)(void *context, const double row[]), void *context, struct error *error);

/* The same for a table that release 1.0 did not write, and that may therefore be missing. */
bool json_later_rows(const json_t *object, const char *key, const double limits[], size_t columns,
                     bool (*take)(void *context, const double row[]), void *context,
                     struct error *error);
