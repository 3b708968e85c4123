// The control for measuring growth: its work and its memory are in exact proportion to its argument.
//
//     linear MEBIBYTES
//
// It asks for huge pages and spends about as long on each as the compiler does at -O0, so the price of fresh memory
// weighs as much here as there.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { kRoundsPerWord = 6 };

int main(int count, char** arguments) {
    const long mebibytes = count == 2 ? strtol(arguments[1], NULL, 10) : 0;
    if (mebibytes < 1 || mebibytes > INT32_MAX) {
        fputs("usage: linear MEBIBYTES\n", stderr);
        return 2;
    }
    const size_t size = (size_t)mebibytes << 20;
    void* memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) {
        perror("linear");
        return 1;
    }
    madvise(memory, size, MADV_HUGEPAGE);

    volatile uint64_t* words = memory;  // Volatile, since nothing reads them.
    uint64_t state = 1;
    for (size_t i = 0; i < size / sizeof state; ++i) {
        for (int round = 0; round < kRoundsPerWord; ++round) state = (state ^ state >> 7) * 0x9e3779b97f4a7c15;
        words[i] = state;
    }
    return 0;
}
