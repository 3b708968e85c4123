// The twin of mandelbrot.tn.
#include "modules/harness.h"

static long escape_time(double real, double imaginary) {
    double x = 0, y = 0;
    for (long step = 0; step < 100; step++) {
        double xx = x * x, yy = y * y;
        if (xx + yy > 4.0) return step;
        y = 2.0 * x * y + imaginary;
        x = xx - yy + real;
    }
    return 100;
}

int main(void) {
    long size = read_size(), total = 0;
    double scale = 2.5 / size;
    for (long row = 0; row < size; row++) {
        for (long column = 0; column < size; column++) total += escape_time(column * scale - 2.0, row * scale - 1.25);
    }
    report(total);
    return 0;
}
