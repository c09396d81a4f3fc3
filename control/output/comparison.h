/* A comparison as JSON, and that JSON as rows and words. */
#pragma once

#include "control/compare/compare.h"
#include "control/output/prediction.h"

json_t *comparison_json(const struct comparison *comparison);

/* Views of that JSON: rows of text for a table of losses and one of waits, and the verdict. */
enum { COMPARISON_COLUMNS = 9 };
extern const struct column loss_columns[COMPARISON_COLUMNS], wait_columns[COMPARISON_COLUMNS - 1];
json_t *comparison_rows(const json_t *port, bool waits);
struct figure comparison_figure(const json_t *object, bool wait);
char *comparison_summary(const json_t *port);
