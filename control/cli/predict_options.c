#include "control/cli/predict_options.h"

#include <strings.h>

#include "control/traffic/fit/fit.h"

bool scale_is_sane(double scale, struct error *error)
{
    return (scale >= 1e-6 && scale <= 1e6) ||
           fail(error, "a scale of %g is out of range; use one from 1e-6 to 1e6", scale);
}

bool predict_options_read(const struct invocation *call, struct predict_options *options,
                          struct error *error)
{
    const char *method = option_text(call, "method"), *path = option_text(call, "traffic");
    *options = (struct predict_options){.scale = 1,
                                        .published = method && !strcasecmp(method, "published")};
    if (method && !options->published && strcasecmp(method, "default") != 0)
        return fail(error, "--method: there is no method '%s'; use default or published", method);
    if (!option_fraction(call, "scale", &options->scale, error))
        return false;
    if (!scale_is_sane(options->scale, error))
        return fail_within(error, "--scale: ");
    return !path || (options->fit = fit_read(path, error)) != NULL;
}

void predict_options_free(struct predict_options *options)
{
    if (options->fit)
        fit_free((struct fit *)options->fit);
    options->fit = NULL;
}
