/* A small queue solved by brute force: every order of waiting packets is a state. */
#pragma once

#include "model/weir_model.h"

struct brute_result {
    double loss[WEIR_MAX_CLASSES][WEIR_COLOURS];
    double wait[WEIR_MAX_CLASSES]; /* only true for a class that is never evicted */
    double held[WEIR_MAX_CLASSES]; /* as a service or slot ends */
};

/*
 * For up to 3 classes with one size mix of mean 1, a buffer of up to 4, and impatience of up to 3
 * in the last class alone. With `random_order`, any waiting packet is as likely to be served.
 */
struct brute_result brute_queue(const struct weir_queue *queue, bool random_order);
