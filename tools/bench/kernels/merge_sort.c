// The twin of merge_sort.tn.
#include "modules/harness.h"

typedef int (*Order)(long, long);

static int ascending(long a, long b) { return a < b; }
static int by_last_digits(long a, long b) { return a % 1000 < b % 1000; }

static void sort(long* items, long count, long* spare, Order before) {
    if (count < 2) return;
    long middle = count / 2;
    sort(items, middle, spare, before);
    sort(items + middle, count - middle, spare, before);
    for (long i = 0; i < middle; i++) spare[i] = items[i];
    for (long left = 0, right = middle, out = 0; left < middle; out++) {
        items[out] = right < count && before(items[right], spare[left]) ? items[right++] : spare[left++];
    }
}

static long checksum(const long* items, long count) {
    long sum = 0;
    for (long i = 0; i < count; i++) sum += items[i] * (i % 100);
    return sum;
}

int main(void) {
    long count = read_size();
    long* items = allocate(count * sizeof(long));
    long* spare = allocate(count * sizeof(long));
    for (long i = 0; i < count; i++) items[i] = next_random();
    sort(items, count, spare, ascending);
    report(checksum(items, count));
    sort(items, count, spare, by_last_digits);
    report(checksum(items, count));
    return 0;
}
