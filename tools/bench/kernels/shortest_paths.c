// The twin of shortest_paths.tn.
#include "modules/harness.h"

typedef struct {
    int32_t distance, cell;
} Visit;

typedef struct {
    Visit* items;
    long count;
} Heap;

enum { SIDE = 128, CELLS = SIDE * SIDE };

static void push(Heap* heap, Visit visit) {
    long hole = heap->count++;
    while (hole > 0) {
        long parent = (hole - 1) / 2;
        if (heap->items[parent].distance <= visit.distance) break;
        heap->items[hole] = heap->items[parent];
        hole = parent;
    }
    heap->items[hole] = visit;
}

static Visit pop(Heap* heap) {
    Visit* items = heap->items;
    long count = --heap->count, hole = 0;
    Visit first = items[0], last = items[count];
    for (long child = 1; child < count; child = 2 * hole + 1) {
        if (child + 1 < count && items[child + 1].distance < items[child].distance) child++;
        if (last.distance <= items[child].distance) break;
        items[hole] = items[child];
        hole = child;
    }
    items[hole] = last;
    return first;
}

static unsigned char weights[CELLS];
static int32_t distances[CELLS];
static Visit storage[CELLS];

static void relax(Heap* heap, long cell, int32_t so_far) {
    int32_t distance = so_far + weights[cell];
    if (distance < distances[cell]) {
        distances[cell] = distance;
        push(heap, (Visit){distance, cell});
    }
}

static long search(long start) {
    for (long cell = 0; cell < CELLS; cell++) distances[cell] = INT32_MAX;
    Heap heap = {storage, 0};
    int32_t farthest = 0;
    relax(&heap, start, 0);
    while (heap.count) {
        Visit visit = pop(&heap);
        long cell = visit.cell;
        farthest = visit.distance;
        if (cell % SIDE > 0) relax(&heap, cell - 1, farthest);
        if (cell % SIDE < SIDE - 1) relax(&heap, cell + 1, farthest);
        if (cell >= SIDE) relax(&heap, cell - SIDE, farthest);
        if (cell < CELLS - SIDE) relax(&heap, cell + SIDE, farthest);
    }
    return farthest;
}

int main(void) {
    for (long cell = 0; cell < CELLS; cell++) weights[cell] = 1 + next_random() % 200;
    long total = 0;
    for (long starts = read_size(); starts > 0; starts--) total += search(next_random() % CELLS);
    report(total);
    return 0;
}
