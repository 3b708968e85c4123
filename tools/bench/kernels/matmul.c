// The twin of matmul.tn.
#include "modules/harness.h"

static void multiply(long* product, const long* a, const long* b, long n) {
    for (long i = 0; i < n; i++) {
        for (long j = 0; j < n; j++) {
            long sum = 0;
            for (long k = 0; k < n; k++) sum += a[i * n + k] * b[k * n + j];
            product[i * n + j] = sum % 1009;
        }
    }
}

int main(void) {
    long rounds = read_size(), n = 100 + rounds % 4;
    long* a = allocate(n * n * sizeof(long));
    long* b = allocate(n * n * sizeof(long));
    long* product = allocate(n * n * sizeof(long));
    for (long i = 0; i < n * n; i++) {
        a[i] = next_random() % 1009;
        b[i] = next_random() % 1009;
    }
    for (; rounds > 0; rounds--) {
        multiply(product, a, b, n);
        long* old = a;
        a = product;
        product = old;
    }
    long checksum = 0;
    for (long i = 0; i < n * n; i++) checksum += a[i] * (i + 1);
    report(checksum);
    return 0;
}
