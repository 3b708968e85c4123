// The twin of lexer.tn.
#include "modules/harness.h"

enum { LENGTH = 50000 };
static unsigned char* text;
static long position, lines, names, number_sum, symbols;
static uint32_t name_hash;

static int is_letter(unsigned char c) { return c >= 'a' && c <= 'z'; }
static int is_digit(unsigned char c) { return c >= '0' && c <= '9'; }

static void scan_name(void) {
    while (is_letter(text[position]) || is_digit(text[position])) name_hash = name_hash * 33 + text[position++];
    names++;
}

static void scan_number(void) {
    long value = 0;
    while (is_digit(text[position])) value = value * 10 + (text[position++] - '0');
    number_sum += value;
}

static void scan(void) {
    position = 0;
    for (unsigned char c; (c = text[position]) != 0;) {
        if (is_letter(c)) {
            scan_name();
        } else if (is_digit(c)) {
            scan_number();
        } else if (c == ' ') {
            position++;
        } else if (c == '\n') {
            lines++;
            position++;
        } else {
            symbols++;
            position++;
        }
    }
}

static const char* const WORDS[] = {"index ", "= ",     "count2 ", "+ ", "1024 ",     "(",
                                    "); ",    "\n    ", "while ",  "7,", "remainder "};

int main(void) {
    text = allocate(LENGTH + 1);
    for (long filled = 0; filled < LENGTH - 16;) {
        const char* word = WORDS[next_random() % (sizeof WORDS / sizeof *WORDS)];
        // NOLINTNEXTLINE(bugprone-not-null-terminated-result): the text starts out as zeros.
        memcpy(text + filled, word, strlen(word));
        filled += strlen(word);
    }
    for (long rounds = read_size(); rounds > 0; rounds--) scan();
    report(lines);
    report(names);
    report(name_hash);
    report(number_sum);
    report(symbols);
    return 0;
}
