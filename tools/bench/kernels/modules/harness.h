// What every C twin needs: its size from standard input, memory, random numbers and a way to print results.
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline long read_size(void) {
    long size = 0;
    if (scanf("%ld", &size) != 1) exit(1);
    return size;
}

// Zeroed memory that lasts until the program ends.
static inline void* allocate(size_t size) {
    void* memory = calloc(size + 1, 1);
    if (!memory) exit(1);
    return memory;
}

// Lehmer's generator: numbers from 1 to 2^31 - 2.
static long random_state = 1;
static inline long next_random(void) { return random_state = random_state * 48271 % 2147483647; }

static inline void report(long value) { printf("%ld\n", value); }
