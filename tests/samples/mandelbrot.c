// The C twin of samples/mandelbrot.tn. It does the same operations in the same order, so the image is identical.
#include <stdio.h>
#include <stdlib.h>

enum { MOST_STEPS = 200 };

static int escape_time(double c_re, double c_im) {
    double re = 0;
    double im = 0;
    for (int step = 0; step < MOST_STEPS; step++) {
        if (re * re + im * im > 4.0) return step;
        double next_re = re * re - im * im + c_re;
        im = 2.0 * re * im + c_im;
        re = next_re;
    }
    return MOST_STEPS;
}

static void put_channel(int steps, int rate) {
    int level = steps * rate < 255 ? steps * rate : 255;
    putchar_unlocked(steps == MOST_STEPS ? 0 : level);
}

int main(int argc, char** argv) {
    long size = argc > 1 ? strtol(argv[1], NULL, 10) : 200;
    double pixel = 2.7 / (double)size;
    printf("P6\n%ld %ld\n255\n", size, size);
    for (long row = 0; row < size; row++) {
        for (long column = 0; column < size; column++) {
            int steps = escape_time(-2.1 + (double)column * pixel, 1.35 + (double)-row * pixel);
            put_channel(steps, 4);
            put_channel(steps, 8);
            put_channel(steps, 16);
        }
    }
    return 0;
}
