/* A comparison as JSON, and that JSON as rows and words. */
#pragma once

#include "control/compare/compare.h"
#include "control/output/prediction.h"

json_t *comparison_json(const struct comparison *comparison);

/* Views of that JSON: tables of losses, of mean waits and of other figures, and the verdicts. */
enum { LOSS_TABLE, WAIT_TABLE, DETAIL_TABLE, COMPARISON_TABLES };
enum { COMPARISON_COLUMNS = 14 };
extern const struct column comparison_columns[COMPARISON_COLUMNS];
json_t *comparison_rows(const json_t *port, uint32_t table);
char *comparison_summary(const json_t *port);

/* What the judged model took for granted. */
const char *comparison_assumed(const json_t *port);
