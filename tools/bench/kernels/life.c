// The twin of life.tn.
#include "modules/harness.h"

enum { SIDE = 100 };

typedef struct {
    unsigned char cells[SIDE][SIDE];
} Grid;

static void step(Grid* to, const Grid* from) {
    for (long y = 1; y < SIDE - 1; y++) {
        const unsigned char *above = from->cells[y - 1], *here = from->cells[y], *below = from->cells[y + 1];
        for (long x = 1; x < SIDE - 1; x++) {
            unsigned char around = above[x - 1] + above[x] + above[x + 1] + here[x - 1] + here[x + 1] + below[x - 1] +
                                   below[x] + below[x + 1];
            to->cells[y][x] = (around | here[x]) == 3;
        }
    }
}

int main(void) {
    Grid *now = allocate(sizeof(Grid)), *next = allocate(sizeof(Grid));
    for (long y = 1; y < SIDE - 1; y++) {
        for (long x = 1; x < SIDE - 1; x++) now->cells[y][x] = next_random() % 3 == 0;
    }
    for (long generations = read_size(); generations > 0; generations--) {
        step(next, now);
        Grid* old = now;
        now = next;
        next = old;
    }
    long checksum = 0;
    for (long y = 0; y < SIDE; y++) {
        for (long x = 0; x < SIDE; x++) {
            if (now->cells[y][x]) checksum += y * SIDE + x;
        }
    }
    report(checksum);
    return 0;
}
