#include "dataplane/protocol/profile_json.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "dataplane/base/util.h"

#define ANY_COUNT 0x1p62
enum { KEY_COLUMNS = 4 };

bool json_whole(const json_t *object, const char *key, uint64_t least, uint64_t most,
                uint64_t *value, struct error *error)
{
    const json_t *member = json_object_get(object, key);
    /* Some tools write 7 back as 7.0. */
    const double real = json_is_real(member) ? json_real_value(member) : -1;
    const bool whole = real >= 0 && real < 0x1p63 && real == floor(real);
    *value = whole ? (uint64_t)real : (uint64_t)json_integer_value(member);
    if (!(whole || json_is_integer(member)) || *value < least || *value > most)
        return fail(error, "\"%s\" must be a whole number from %" PRIu64 " to %" PRIu64, key, least,
                    most);
    return true;
}

static bool read_numbers(const json_t *row, size_t first, const double limits[], size_t count,
                         double numbers[])
{
    for (size_t i = 0; i < count; i++) {
        const json_t *number = json_array_get(row, first + i);
        numbers[i] = json_number_value(number);
        if (!json_is_number(number) || fabs(numbers[i]) >= fabs(limits[i]) ||
            (numbers[i] < 0 && limits[i] > 0))
            return false;
    }
    return true;
}

bool json_rows(const json_t *object, const char *key, const double limits[], size_t columns,
               bool (*take)(void *context, const double row[]), void *context, struct error *error)
{
    const json_t *rows = json_object_get(object, key);
    if (!json_is_array(rows))
        return fail(error, "the table \"%s\" is missing", key);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        double numbers[MAX_ROW_COLUMNS];
        if (!read_numbers(json_array_get(rows, i), 0, limits, columns, numbers) ||
            !take(context, numbers))
            return fail(error, "row %zu of \"%s\" is out of range", i + 1, key);
    }
    return true;
}

bool json_later_rows(const json_t *object, const char *key, const double limits[], size_t columns,
                     bool (*take)(void *context, const double row[]), void *context,
                     struct error *error)
{
    return !json_object_get(object, key) ||
           json_rows(object, key, limits, columns, take, context, error);
}

/* [scale, level, leader, context, split, count, split, count, ...] */
static void append_splits(json_t *rows, const struct split_row *splits)
{
    const struct split_key key = splits->key;
    json_auto_t *row = json_pack("[iiii]", key.scale, key.level, key.leader, key.context);
    for (uint32_t split = 0; split < SPLITS; split++) {
        if (splits->counts[split]) {
            json_array_append_new(row, json_integer(split));
            json_array_append_new(row, json_integer(splits->counts[split]));
        }
    }
    if (json_array_size(row) > KEY_COLUMNS)
        json_array_append(rows, row);
}

static bool read_splits(const json_t *row, struct split_table *table)
{
    static const double limits[KEY_COLUMNS] = {SCALES, LEVELS, LEADERS, ANY_CONTEXT + 1};
    double key[KEY_COLUMNS], pair[2];
    if (!read_numbers(row, 0, limits, KEY_COLUMNS, key))
        return false;
    struct split_row *splits =
        split_make(table, (struct split_key){(uint8_t)key[0], (uint8_t)key[1], (uint8_t)key[2],
                                             (uint8_t)key[3]});
    for (size_t i = KEY_COLUMNS; splits && i < json_array_size(row); i += 2) {
        if (!read_numbers(row, i, (const double[]){SPLITS, 0x1p32}, 2, pair))
            return false;
        splits->counts[(size_t)pair[0]] = (uint32_t)pair[1];
    }
    return splits;
}

static bool read_table(const json_t *object, const char *key, struct split_table *table,
                       struct error *error)
{
    const json_t *rows = json_object_get(object, key);
    if (!json_is_array(rows))
        return fail(error, "the table \"%s\" is missing", key);
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (!read_splits(json_array_get(rows, i), table))
            return fail(error, "row %zu of \"%s\" is out of range", i + 1, key);
    return true;
}

void profile_shared_to_json(json_t *object, const struct profile_basis *basis,
                            const struct tally sizes[MAX_LANES][SIZE_BUCKETS],
                            const struct split_table *splits)
{
    json_t *size_rows = json_array(), *split_rows = json_array(), *lane_rows = json_array();
    for (uint32_t i = 0; i < MAX_LANES * SIZE_BUCKETS; i++) {
        const struct tally *tally = &sizes[i / SIZE_BUCKETS][i % SIZE_BUCKETS];
        if (tally->packets)
            json_array_append_new(size_rows,
                                  json_pack("[iiII]", i / SIZE_BUCKETS, i % SIZE_BUCKETS,
                                            (json_int_t)tally->packets, (json_int_t)tally->bytes));
    }
    /* Release 1.0 would refuse the lanes' rows among the others. */
    for (const struct split_row *row = splits->rows; row < splits->rows + splits->row_count; row++)
        append_splits(row->key.leader < LANE_ALONE ? split_rows : lane_rows, row);
    json_object_update_new(object, json_pack("{si si so so so}", "shift", basis->shift,
                                             "class_count", basis->class_count, "sizes", size_rows,
                                             "splits", split_rows, "colour_splits", lane_rows));
}

static bool take_size(void *context, const double row[])
{
    struct tally(*sizes)[SIZE_BUCKETS] = context;
    sizes[(size_t)row[0]][(size_t)row[1]] = (struct tally){(uint64_t)row[2], (uint64_t)row[3]};
    return row[3] <= (double)(uint64_t)row[2] * LONGEST_FRAME;
}

bool profile_shared_from_json(const json_t *object, struct profile_basis *basis,
                              struct tally sizes[MAX_LANES][SIZE_BUCKETS],
                              struct split_table *splits, struct error *error)
{
    static const double limits[] = {MAX_LANES, SIZE_BUCKETS, ANY_COUNT, ANY_COUNT};
    uint64_t shift, classes;
    if (!json_whole(object, "shift", LEAST_SHIFT, MOST_SHIFT, &shift, error) ||
        !json_whole(object, "class_count", 1, MAX_CLASSES, &classes, error) ||
        !json_rows(object, "sizes", limits, COUNT_OF(limits), take_size, sizes, error))
        return false;
    *basis = (struct profile_basis){shift, classes};
    return read_table(object, "splits", splits, error) &&
           (!json_object_get(object, "colour_splits") ||
            read_table(object, "colour_splits", splits, error));
}

/* A window's index may be too large for a double, so rows count back from the running one. */
static uint64_t running_window(const struct profile *profile, uint32_t scale)
{
    return profile->now >> (profile->basis.shift + scale);
}

/* [scale, which, sum, ...], unless they are all 0. */
static void append_sums(json_t *rows, uint32_t scale, uint32_t which, const double sums[],
                        uint32_t count)
{
    uint32_t zeros = 0;
    while (zeros < count && sums[zeros] == 0)
        zeros++;
    json_t *row = zeros < count ? json_pack("[ii]", scale, which) : NULL;
    for (uint32_t i = 0; row && i < count; i++)
        json_array_append_new(row, json_real(sums[i]));
    if (row)
        json_array_append_new(rows, row);
}

static void append_scale(const struct profile *profile, uint32_t scale, json_t *object)
{
    const struct profile_scale *counts = &profile->scales[scale];
    json_t *recent = json_object_get(object, "recent");
    for (uint32_t group = 0; group < GROUPS; group++)
        append_sums(json_object_get(object, "moments"), scale, group, counts->moments[group],
                    MOMENTS);
    for (uint32_t i = 0; i < MAX_CLASSES; i++) {
        append_sums(json_object_get(object, "couplings"), scale, i, counts->couplings[i],
                    COUPLINGS);
        append_sums(json_object_get(object, "colour_couplings"), scale, i,
                    counts->colour_couplings[i], COUPLINGS);
    }
    const uint64_t end = counts->recent_count;
    for (uint64_t i = end > RECENT_TALLIES ? end - RECENT_TALLIES : 0; i < end; i++) {
        const struct recent_tally *tally = &counts->recent[i % RECENT_TALLIES];
        const uint64_t age = running_window(profile, scale) - tally->key / KINDS;
        json_array_append_new(
            recent, json_pack("[iIiII]", scale, (json_int_t)age, (int)(tally->key % KINDS),
                              (json_int_t)tally->packets, (json_int_t)tally->bytes));
    }
}

/* [scale, age, kind, height, packets in each half, bytes in each half] */
static json_t *peaks_json(const struct profile *profile)
{
    const struct peaks *peaks = &profile->peaks;
    json_t *rows = json_array();
    for (const struct peak *peak = peaks->heap; peak < peaks->heap + peaks->count; peak++) {
        const uint64_t age = running_window(profile, peak->scale) - peak->key / KINDS;
        if (peak->height > peaks->floor)
            json_array_append_new(
                rows, json_pack("[iIifIIII]", peak->scale, (json_int_t)age,
                                (int)(peak->key % KINDS), (double)peak->height,
                                (json_int_t)peak->packets[0], (json_int_t)peak->packets[1],
                                (json_int_t)peak->bytes[0], (json_int_t)peak->bytes[1]));
    }
    return rows;
}

json_t *profile_json(const struct profile *snapshot)
{
    json_t *object =
        json_pack("{sI sI si sI s[] s[] s[] s[] so}", "origin_ns", (json_int_t)snapshot->origin,
                  "elapsed_ns", (json_int_t)snapshot->now, "coarse", snapshot->coarse, "skipped",
                  (json_int_t)snapshot->skipped, "moments", "couplings", "colour_couplings",
                  "recent", "peaks", peaks_json(snapshot));
    for (uint32_t scale = 0; scale < SCALES; scale++)
        append_scale(snapshot, scale, object);
    profile_shared_to_json(object, &snapshot->basis, snapshot->sizes, &snapshot->splits);
    return object;
}

static bool take_moments(void *context, const double row[])
{
    struct profile *profile = context;
    double *sums = profile->scales[(size_t)row[0]].moments[(size_t)row[1]];
    memcpy(sums, row + 2, MOMENTS * sizeof *sums);
    return true;
}

static bool take_couplings(void *context, const double row[])
{
    struct profile *profile = context;
    memcpy(profile->scales[(size_t)row[0]].couplings[(size_t)row[1]], row + 2,
           COUPLINGS * sizeof *row);
    return true;
}

static bool take_colour_couplings(void *context, const double row[])
{
    struct profile *profile = context;
    memcpy(profile->scales[(size_t)row[0]].colour_couplings[(size_t)row[1]], row + 2,
           COUPLINGS * sizeof *row);
    return true;
}

static bool take_peak(void *context, const double row[])
{
    struct profile *profile = context;
    const uint64_t running = running_window(profile, (uint32_t)row[0]), age = (uint64_t)row[1];
    peaks_add(&profile->peaks, &(struct peak){(running - age) * KINDS + (uint64_t)row[2],
                                              (float)row[3],
                                              (uint32_t)row[0],
                                              {(float)row[4], (float)row[5]},
                                              {(float)row[6], (float)row[7]}});
    return age <= running;
}

static bool take_recent(void *context, const double row[])
{
    struct profile *profile = context;
    struct profile_scale *counts = &profile->scales[(size_t)row[0]];
    const uint64_t running = running_window(profile, (uint32_t)row[0]), age = (uint64_t)row[1];
    counts->recent[counts->recent_count++ % RECENT_TALLIES] = (struct recent_tally){
        (running - age) * KINDS + (uint64_t)row[2], (float)row[3], (float)row[4]};
    return age <= running;
}

bool profile_from_json(const json_t *json, struct profile *snapshot, struct error *error)
{
    static const double moments[] = {SCALES,    GROUPS,     ANY_COUNT,  -ANY_COUNT,
                                     ANY_COUNT, -ANY_COUNT, -ANY_COUNT, -ANY_COUNT};
    static const double couplings[] = {SCALES, MAX_CLASSES, -ANY_COUNT, ANY_COUNT, ANY_COUNT};
    static const double recent[] = {SCALES, ANY_COUNT, KINDS, ANY_COUNT, ANY_COUNT};
    static const double peaks[] = {SCALES,    ANY_COUNT, KINDS,     FLT_MAX,
                                   ANY_COUNT, ANY_COUNT, ANY_COUNT, ANY_COUNT};
    memset(snapshot, 0, offsetof(struct profile, splits.rows));
    memset(&snapshot->peaks, 0, offsetof(struct peaks, heap));
    uint64_t coarse;
    if (!json_whole(json, "origin_ns", 0, INT64_MAX, &snapshot->origin, error) ||
        !json_whole(json, "elapsed_ns", 0, INT64_MAX, &snapshot->now, error) ||
        !json_whole(json, "skipped", 0, INT64_MAX, &snapshot->skipped, error) ||
        !json_whole(json, "coarse", 0, SCALES - 1, &coarse, error))
        return false;
    snapshot->coarse = (uint32_t)coarse;
    return profile_shared_from_json(json, &snapshot->basis, snapshot->sizes, &snapshot->splits,
                                    error) &&
           json_rows(json, "moments", moments, COUNT_OF(moments), take_moments, snapshot, error) &&
           json_rows(json, "couplings", couplings, COUNT_OF(couplings), take_couplings, snapshot,
                     error) &&
           json_rows(json, "recent", recent, COUNT_OF(recent), take_recent, snapshot, error) &&
           json_later_rows(json, "colour_couplings", couplings, COUNT_OF(couplings),
                           take_colour_couplings, snapshot, error) &&
           json_later_rows(json, "peaks", peaks, COUNT_OF(peaks), take_peak, snapshot, error);
}
