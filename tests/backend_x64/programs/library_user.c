// The C side of library.tn. With two arguments it divides them; otherwise it prints what each export gives.
#include <execinfo.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define MANY_PARAMETERS                                                                                              \
    long a, double b, int8_t c, long d, long e, long f, long g, uint16_t h, int32_t i, double j, double k, double l, \
        double m, double n, double o, double p, double q

long start_count(void);
double weigh(MANY_PARAMETERS);
long widen(long small_with_junk, long unsigned_with_junk);
void sort_descending(long* items, size_t count);
int describe(char* buffer, double ratio);
const char* name_of(long number);
long (*magnitude_function(void))(long);
long aligned(void);
long frames(void);
void greet(void);
long divide(long a, long b);

double c_weigh(MANY_PARAMETERS) {
    printf("%ld %g %d %ld %ld %ld %ld %d %d %g %g %g %g %g %g %g %g\n", a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p,
           q);
    return b + q;
}

long c_narrow_with_junk(void) { return 0x1234567800000000 | 0xfe; }

long c_stack_is_aligned(void) { return (uintptr_t)__builtin_frame_address(0) % 16 == 0; }

long c_count_frames(void) {
    void* addresses[32];
    return backtrace(addresses, 32);
}

static long starts_before_main;
__attribute__((constructor)) static void before_main(void) { starts_before_main = start_count(); }

int main(int argc, char** argv) {
    if (argc == 3) {
        greet();
        return (int)divide(atol(argv[1]), atol(argv[2]));
    }
    printf("%ld %ld\n", starts_before_main, start_count());
    printf("%g\n", weigh(1, 2.5, -3, 4, 5, 6, 7, 65000, -9, 10, 11, 12, 13, 14, 15, 16, 17.25));
    printf("%ld\n", widen(0x7777ff, 0x7777ffff));
    long items[] = {2, -5, 9, 4};
    sort_descending(items, 4);
    printf("%ld %ld %ld %ld\n", items[0], items[1], items[2], items[3]);
    char buffer[64];
    describe(buffer, 0.25);
    printf("%s\n%s %s\n", buffer, name_of(1), name_of(6));
    long (*volatile count_frames)(void) = c_count_frames;
    printf("%ld %ld %ld\n", magnitude_function()(-8), aligned(), frames() - count_frames());
    fflush(stdout);
    greet();
    return 0;
}
