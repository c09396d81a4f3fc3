#include "control/size/setting.h"

#include "dataplane/base/util.h"

struct setting setting_of(const struct port_config *port)
{
    struct setting setting = {
        .buffer = port->buffer, .scheduler = port->scheduler, .pushout = port->pushout};
    for (uint32_t c = 0; c < port->class_count; c++) {
        setting.threshold[c] = port->classes[c].threshold;
        setting.impatience[c] = port->classes[c].impatience;
    }
    return setting;
}

void setting_apply(const struct setting *setting, struct port_config *port)
{
    port->buffer = setting->buffer;
    port->scheduler = setting->scheduler;
    port->pushout = setting->pushout;
    for (uint32_t c = 0; c < port->class_count; c++) {
        port->classes[c].impatience = setting->impatience[c];
        port->classes[c].threshold = setting->threshold[c] == NO_THRESHOLD
                                         ? NO_THRESHOLD
                                         : min32(setting->threshold[c], setting->buffer);
    }
}
