// The twin of substring.tn.
#include "modules/harness.h"

static long occurrences(const char* text, long length, const char* pattern, long pattern_length) {
    long found = 0;
    for (long start = 0; start + pattern_length <= length; start++) {
        long i = 0;
        while (i < pattern_length && text[start + i] == pattern[i]) i++;
        if (i == pattern_length) found++;
    }
    return found;
}

int main(void) {
    long patterns = read_size(), length = 100000, total = 0;
    char* text = allocate(length);
    for (long i = 0; i < length; i++) text[i] = 'a' + next_random() % 16;
    for (; patterns > 0; patterns--) {
        total += occurrences(text, length, text + next_random() % (length - 16), 2 + patterns % 8);
    }
    report(total);
    return 0;
}
