// The twin of collatz.tn.
#include "modules/harness.h"

static long chain_length(long n) {
    long steps = 0;
    for (; n != 1; steps++) n = n % 2 == 0 ? n / 2 : 3 * n + 1;
    return steps;
}

int main(void) {
    long limit = read_size(), best = 1, longest = 0;
    for (long start = 1; start < limit; start++) {
        long steps = chain_length(start);
        if (steps > longest) {
            longest = steps;
            best = start;
        }
    }
    report(best);
    report(longest);
    return 0;
}
