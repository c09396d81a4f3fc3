#pragma once

#include "dataplane/config/config.h"
#include "tests/fuzz/fuzz.h"

/* A port that uses every kind of matching. */
static inline const struct port_config *sample_port(void)
{
    static struct config *config;
    struct error error;
    if (!config)
        config =
            config_parse("[port wan]\nrate = 1 Mbit/s\nbuffer = 4\npushout = oldest\n"
                         "[class voice]\ndscp = EF\nexcess-dscp = 44\npcp = 5\nexp = 5\n"
                         "cir = 1 Mbit/s\ncbs = 3000\nebs = 3000\nthreshold = 2\n"
                         "[class video]\nvlan = 100-199\nmatch = udp port 5004\n[class bulk]\n",
                         "sample", &error);
    require(config);
    return &config->ports[0];
}
