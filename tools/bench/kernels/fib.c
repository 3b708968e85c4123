// The twin of fib.tn.
#include "modules/harness.h"

static long fib(long n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

int main(void) {
    report(fib(read_size()));
    return 0;
}
