// The twin of quicksort.tn.
#include "modules/harness.h"

static void sort(long* items, long low, long high) {
    if (low >= high) return;
    long pivot = items[low + (high - low) / 2], i = low, j = high;
    while (i <= j) {
        while (items[i] < pivot) i++;
        while (items[j] > pivot) j--;
        if (i <= j) {
            long held = items[i];
            items[i++] = items[j];
            items[j--] = held;
        }
    }
    sort(items, low, j);
    sort(items, i, high);
}

int main(void) {
    long count = read_size(), checksum = 0;
    long* items = allocate(count * sizeof *items);
    for (long i = 0; i < count; i++) items[i] = next_random();
    sort(items, 0, count - 1);
    for (long i = 0; i < count; i++) checksum += items[i] * (i % 100);
    report(checksum);
    return 0;
}
