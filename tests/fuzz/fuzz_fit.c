#include "control/traffic/fit/fit.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {""};
    char *text AUTO_FREE = as_string(data, size);
    struct fit *fit AUTO_FIT = fit_parse(text, "fuzz", &error);
    require(fit || strncmp(error.text, "fuzz:", 5) == 0);
    if (!fit)
        return 0;
    char *written AUTO_FREE = fit_text(fit);
    struct fit *again AUTO_FIT = fit_parse(written, "written", &error);
    require(again);
    return 0;
}
