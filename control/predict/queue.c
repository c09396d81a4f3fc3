/* Between a port and the model library. */
#include "control/predict/methods.h"
#include "control/traffic/random_source.h"
#include "dataplane/config/derived.h"
#include "dataplane/config/units.h"

static void describe_meter(const struct meter_config *meter, struct weir_class *class)
{
    if (meter->cir.unit == RATE_NONE)
        return;
    class->committed = (struct weir_bucket){rate_per_second(meter->cir) / 8, meter->cbs};
    if (meter->pir.unit != RATE_NONE)
        class->passed = (struct weir_bucket){rate_per_second(meter->pir) / 8, meter->pbs};
    else if (meter->has_ebs)
        class->passed =
            (struct weir_bucket){class->committed.rate, (double)meter->cbs + meter->ebs};
}

void port_queue(const struct port_config *port, struct weir_queue *queue)
{
    static const enum weir_pushout pushouts[] = {[PUSHOUT_OFF] = WEIR_PUSHOUT_OFF,
                                                 [PUSHOUT_OLDEST] = WEIR_PUSHOUT_OLDEST,
                                                 [PUSHOUT_NEWEST] = WEIR_PUSHOUT_NEWEST};
    static const enum weir_arrivals arrivals[] = {[ARRIVALS_POISSON] = WEIR_POISSON,
                                                  [ARRIVALS_SLOTTED] = WEIR_SLOTTED,
                                                  [ARRIVALS_ON_OFF] = WEIR_ON_OFF};
    struct engine_rules rules;
    port_engine_rules(port, &rules);
    *queue = (struct weir_queue){.buffer = port->buffer,
                                 .scheduler =
                                     port->scheduler == SCHEDULER_FIFO ? WEIR_FIFO : WEIR_PRIORITY,
                                 .pushout = pushouts[port->pushout],
                                 .arrivals = arrivals[port->traffic.arrivals],
                                 .inputs = port->traffic.inputs,
                                 .on_time = port->traffic.on_time_s,
                                 .off_time = port->traffic.off_time_s,
                                 .exponential = port->traffic.service == SERVICE_EXPONENTIAL,
                                 .class_count = port->class_count};
    for (uint32_t c = 0; c < port->class_count; c++) {
        const struct size_mix *mix = &port->classes[c].packet_size;
        struct weir_class *class = &queue->classes[c];
        *class = (struct weir_class){
            .rate = {class_packet_rate(port, c, COMMITTED), class_packet_rate(port, c, EXCESS)},
            .threshold = rules.classes[c].threshold,
            .impatience = rules.classes[c].impatience,
            .reserve = rules.classes[c].reserve,
            .loss_rank = rules.classes[c].loss_rank,
            .size_count = mix->count};
        describe_meter(&port->classes[c].meter, class);
        for (uint32_t s = 0; s < mix->count; s++)
            class->sizes[s] = (struct weir_size){port_wire_seconds(port, mix->sizes[s].bytes),
                                                 mix->sizes[s].share, mix->sizes[s].bytes};
    }
}

void port_scale_loads(struct port_config *port, double scale)
{
    for (struct class_config *class = port->classes; class < port->classes + port->class_count;
         class ++) {
        for (uint32_t colour = 0; colour < COLOURS; colour++)
            class->load[colour].value *= scale;
        if (class->tcp.flows)
            class->tcp.flows =
                (uint32_t)fmin(fmax(round(class->tcp.flows * scale), 1), MAX_TCP_FLOWS);
    }
}

static struct figure figure_of(struct weir_figure figure)
{
    if (figure.quality == WEIR_UPPER_BOUND)
        return bound_figure(figure.value, METHOD_APPROXIMATE);
    return plain_figure(figure.value,
                        figure.quality == WEIR_EXACT ? METHOD_EXACT : METHOD_APPROXIMATE);
}

void prediction_from_answer(const struct port_config *port, const struct weir_answer *answer,
                            struct prediction *prediction)
{
    *prediction = (struct prediction){.packet_s = port_slot_seconds(port)};
    for (uint32_t c = 0; c < port->class_count; c++) {
        prediction->classes[c].wait_s = figure_of(answer->classes[c].wait);
        prediction->classes[c].wait_p99_s = plain_figure(NAN, METHOD_APPROXIMATE);
        for (uint32_t colour = 0; colour < COLOURS; colour++) {
            const double load = class_load(port, c, colour);
            const struct weir_figure loss = answer->classes[c].loss[colour];
            prediction->classes[c].load[colour] = load;
            prediction->classes[c].loss[colour] = load == 0 && loss.quality == WEIR_UNKNOWN
                                                      ? plain_figure(0, METHOD_EXACT)
                                                      : figure_of(loss);
        }
    }
}
