// The twin of fannkuch.tn.
#include "modules/harness.h"

static long count_flips(const long* order, long* pile, long n) {
    for (long i = 0; i < n; i++) pile[i] = order[i];
    long flips = 0;
    for (long high; (high = pile[0]) != 0; flips++) {
        for (long low = 0; low < high; low++, high--) {
            long held = pile[low];
            pile[low] = pile[high];
            pile[high] = held;
        }
    }
    return flips;
}

static int advance(long* order, long* turns, long n) {
    for (long last = 1; last < n; last++) {
        long first = order[0];
        for (long i = 0; i < last; i++) order[i] = order[i + 1];
        order[last] = first;
        if (++turns[last] <= last) return 1;
        turns[last] = 0;
    }
    return 0;
}

int main(void) {
    long n = read_size(), checksum = 0, most = 0, sign = 1;
    long* order = allocate(n * sizeof(long));
    long* pile = allocate(n * sizeof(long));
    long* turns = allocate(n * sizeof(long));
    for (long i = 0; i < n; i++) order[i] = i;
    do {
        long flips = count_flips(order, pile, n);
        if (flips > most) most = flips;
        checksum += sign * flips;
        sign = -sign;
    } while (advance(order, turns, n));
    report(checksum);
    report(most);
    return 0;
}
