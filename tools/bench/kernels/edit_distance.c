// The twin of edit_distance.tn.
#include "modules/harness.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))

static char* random_text(long length) {
    char* text = allocate(length);
    for (long i = 0; i < length; i++) text[i] = next_random() % 4;
    return text;
}

static long distance(const char* a, long a_length, const char* b, long b_length) {
    long* row = allocate((b_length + 1) * sizeof *row);
    for (long j = 0; j <= b_length; j++) row[j] = j;
    for (long i = 0; i < a_length; i++) {
        long diagonal = row[0], left = row[0] = i + 1;
        for (long j = 0; j < b_length; j++) {
            long above = row[j + 1];
            long with_gap = MIN(left, above) + 1, replaced = diagonal + (a[i] != b[j]);
            row[j + 1] = left = MIN(with_gap, replaced);
            diagonal = above;
        }
    }
    return row[b_length];
}

int main(void) {
    long length = read_size();
    const char* a = random_text(length);
    const char* b = random_text(length + 7);
    report(distance(a, length, b, length + 7));
    return 0;
}
