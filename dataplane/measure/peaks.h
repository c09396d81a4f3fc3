/* The busiest windows at all scales, with what each of their halves held. */
#pragma once

#include <stdint.h>

enum { MAX_PEAKS = 1 << 15 };

/* One kind's part of a window. */
struct peak {
    uint64_t key; /* the window's index * KINDS + the kind */
    float height; /* the window's, which is never below that of a window within it */
    uint32_t scale;
    float packets[2], bytes[2];
};

/* It has every part of every window that is higher than `floor`. Empty when zeroed up to `heap`. */
struct peaks {
    uint32_t count;
    float floor;
    struct peak heap[MAX_PEAKS]; /* the lowest comes first */
};

/* Once it is full, the lowest gives way and the floor rises. */
void peaks_add(struct peaks *peaks, const struct peak *peak);
