// The twin of samples/sha256sum.tn, for standard input.
#include "modules/harness.h"

static const uint32_t K[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};

#define ROTR(x, count) ((x) >> (count) | (x) << (32 - (count)))

static void compress(uint32_t state[8], const uint8_t* block) {
    uint32_t w[64];
    for (int t = 0; t < 16; t++, block += 4)
        w[t] = (uint32_t)block[0] << 24 | block[1] << 16 | block[2] << 8 | block[3];
    for (int t = 16; t < 64; t++) {
        uint32_t x = w[t - 15], y = w[t - 2];
        w[t] = w[t - 16] + (ROTR(x, 7) ^ ROTR(x, 18) ^ x >> 3) + w[t - 7] + (ROTR(y, 17) ^ ROTR(y, 19) ^ y >> 10);
    }
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
    uint32_t e = state[4], f = state[5], g = state[6], h = state[7];
    for (int t = 0; t < 64; t++) {
        uint32_t choice = g ^ (e & (f ^ g)), majority = (a & b) | (c & (a | b));
        uint32_t t1 = h + K[t] + w[t] + choice + (ROTR(e, 6) ^ ROTR(e, 11) ^ ROTR(e, 25));
        uint32_t t2 = majority + (ROTR(a, 2) ^ ROTR(a, 13) ^ ROTR(a, 22));
        h = g, g = f, f = e, e = d + t1;
        d = c, c = b, b = a, a = t1 + t2;
    }
    state[0] += a, state[1] += b, state[2] += c, state[3] += d;
    state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

static void finish(uint32_t state[8], const uint8_t* rest, size_t count, uint64_t total) {
    uint8_t padded[128] = {0};
    size_t size = count < 56 ? 64 : 128;
    memcpy(padded, rest, count);
    padded[count] = 0x80;
    for (int i = 0; i < 8; i++) padded[size - 1 - i] = 8 * total >> 8 * i;
    for (size_t done = 0; done < size; done += 64) compress(state, padded + done);
}

int main(void) {
    static uint8_t input[65536];
    uint32_t state[8] = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                         0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
    uint64_t total = 0;
    size_t count, done;
    do {
        total += count = fread(input, 1, sizeof input, stdin);
        for (done = 0; done + 64 <= count; done += 64) compress(state, input + done);
    } while (count == sizeof input);
    finish(state, input + done, count - done, total);
    for (int i = 0; i < 8; i++) printf("%08x", state[i]);
    puts("  -");
    return ferror(stdin);
}
