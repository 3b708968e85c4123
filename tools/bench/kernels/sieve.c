// The twin of sieve.tn.
#include "modules/harness.h"

static long count_primes(unsigned char* is_prime, long limit) {
    memset(is_prime, 1, limit);
    long count = 0;
    for (long i = 2; i < limit; i++) {
        if (!is_prime[i]) continue;
        count++;
        for (long multiple = i * i; multiple < limit; multiple += i) is_prime[multiple] = 0;
    }
    return count;
}

int main(void) {
    long rounds = read_size(), total = 0;
    unsigned char* flags = allocate(200000 + rounds);
    for (; rounds > 0; rounds--) total += count_primes(flags, 200000 + rounds);
    report(total);
    return 0;
}
