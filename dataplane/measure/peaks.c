#include "dataplane/measure/peaks.h"

static uint32_t rise(struct peaks *peaks, float height)
{
    uint32_t place = peaks->count++;
    for (; place && peaks->heap[(place - 1) / 2].height > height; place = (place - 1) / 2)
        peaks->heap[place] = peaks->heap[(place - 1) / 2];
    return place;
}

static uint32_t sink(struct peaks *peaks, float height)
{
    for (uint32_t place = 0;;) {
        uint32_t child = 2 * place + 1;
        child += child + 1 < MAX_PEAKS && peaks->heap[child + 1].height < peaks->heap[child].height;
        if (child >= MAX_PEAKS || peaks->heap[child].height >= height)
            return place;
        peaks->heap[place] = peaks->heap[child];
        place = child;
    }
}

void peaks_add(struct peaks *peaks, const struct peak *peak)
{
    if (peaks->count < MAX_PEAKS) {
        peaks->heap[rise(peaks, peak->height)] = *peak;
    } else if (peak->height > peaks->heap[0].height) {
        peaks->floor = peaks->heap[0].height;
        peaks->heap[sink(peaks, peak->height)] = *peak;
    } else {
        peaks->floor = peak->height;
    }
}
