// The twin of samples/gunzip.tn, for members whose headers have no optional fields. It has the same tables, buffers
// and checks of the data, but the inner loop keeps the bit reader in a local, as a C programmer would.
#include "modules/harness.h"

enum { WINDOW = 32768, OUTPUT_LIMIT = 8 * WINDOW, LONGEST = 15, QUICK_BITS = 10, END_OF_BLOCK = 256 };

__attribute__((noreturn)) static void fail(const char* message) {
    fprintf(stderr, "inflate: %s\n", message);
    exit(1);
}

// Unaligned access to eight bytes. Unlike memcpy, it is one instruction under every compiler.
typedef uint64_t __attribute__((may_alias, aligned(1))) Word;

static uint32_t crc_table[8][256];

static void make_crc_table(void) {
    for (uint32_t value = 0; value < 256; value++) {
        uint32_t crc = value;
        for (int row = 0; row < 8; row++) {
            for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1) * 0xedb88320;
            crc_table[row][value] = crc;
        }
    }
}

static uint32_t update_crc(uint32_t crc, const uint8_t* bytes, size_t count) {
    crc = ~crc;
    for (; count >= 8; count -= 8, bytes += 8) {
        uint64_t word = *(const Word*)bytes ^ crc;
        crc = crc_table[0][word >> 56] ^ crc_table[1][word >> 48 & 255] ^ crc_table[2][word >> 40 & 255] ^
              crc_table[3][word >> 32 & 255] ^ crc_table[4][word >> 24 & 255] ^ crc_table[5][word >> 16 & 255] ^
              crc_table[6][word >> 8 & 255] ^ crc_table[7][word & 255];
    }
    while (count--) crc = crc >> 8 ^ crc_table[0][(crc ^ *bytes++) & 255];
    return ~crc;
}

typedef struct {
    uint64_t bits;
    long count, next;
} Reader;

static uint8_t input[65536];
static long input_end;

static Reader refill_slowly(Reader in) {
    while (in.count < 56) {
        if (in.next == input_end) {
            in.next = 0;
            if ((input_end = fread(input, 1, sizeof input, stdin)) == 0) break;
        }
        in.bits |= (uint64_t)input[in.next++] << in.count;
        in.count += 8;
    }
    return in;
}

static inline void refill(Reader* in) {
    if (in->next + 8 > input_end) {
        *in = refill_slowly(*in);
        return;
    }
    in->bits |= *(const Word*)(input + in->next) << in->count;
    in->next += (63 - in->count) >> 3;
    in->count |= 56;
}

static inline long take(Reader* in, long count) {
    if (count > in->count) fail("unexpected end of input");
    long value = in->bits & ((1L << count) - 1);
    in->bits >>= count;
    in->count -= count;
    return value;
}

static long read_bits(Reader* in, long count) {
    if (in->count < count) refill(in);
    return take(in, count);
}

static uint8_t output[OUTPUT_LIMIT + 272];
static long output_end, output_written;
static uint32_t member_crc, member_size;

static void write_output(void) {
    size_t fresh = output_end - output_written, kept = output_end < WINDOW ? output_end : WINDOW;
    member_crc = update_crc(member_crc, output + output_written, fresh);
    member_size += fresh;
    if (fwrite(output + output_written, 1, fresh, stdout) != fresh) fail("cannot write");
    memmove(output, output + output_end - kept, kept);
    output_end = output_written = kept;
}

static void put_match(long size, long distance) {
    if (distance > output_end) fail("a match starts before the data does");
    uint8_t *to = output + output_end, *end = to + size;
    output_end += size;
    if (distance < 8) {
        for (; to < end; to++) *to = to[-distance];
    } else {
        for (; to < end; to += 8) *(Word*)to = *(const Word*)(to - distance);
    }
}

typedef struct {
    uint16_t quick[1 << QUICK_BITS];
    long counts[LONGEST + 1];
    uint16_t symbols[288];
} Code;

static long reverse_bits(long word, int count) {
    long reversed = 0;
    for (int i = 0; i < count; i++) reversed = reversed << 1 | (word >> i & 1);
    return reversed;
}

static void build_code(Code* code, const uint8_t* lengths, int count) {
    memset(code, 0, sizeof *code);
    for (int symbol = 0; symbol < count; symbol++) code->counts[lengths[symbol]]++;
    long next_word[LONGEST + 1], next_index[LONGEST + 1], word = 0, used = 0;
    for (int length = 1; length <= LONGEST; length++) {
        next_word[length] = 2 * word;
        next_index[length] = used;
        word = 2 * word + code->counts[length];
        used += code->counts[length];
    }
    if (word != 1 << LONGEST && (used > 1 || used != code->counts[1])) fail("invalid code lengths");
    for (int symbol = 0; symbol < count; symbol++) {
        int length = lengths[symbol];
        if (length == 0) continue;
        code->symbols[next_index[length]++] = symbol;
        if (length > QUICK_BITS) continue;
        for (long i = reverse_bits(next_word[length]++, length); i < 1 << QUICK_BITS; i += 1 << length) {
            code->quick[i] = symbol * 16 + length;
        }
    }
}

// Gives what `quick` would hold if it were large enough.
static long decode_slowly(const Code* code, uint64_t bits) {
    long rank = 0, shorter = 0;
    for (int length = 1; length <= LONGEST; length++, bits >>= 1) {
        rank = 2 * rank + (bits & 1);
        if (rank < code->counts[length]) return code->symbols[shorter + rank] * 16 + length;
        rank -= code->counts[length];
        shorter += code->counts[length];
    }
    fail("invalid code word");
}

static inline long decode(Reader* in, const Code* code) {
    long entry = code->quick[in->bits & ((1 << QUICK_BITS) - 1)];
    if (entry == 0) entry = decode_slowly(code, in->bits);
    take(in, entry & 15);
    return entry >> 4;
}

static const uint16_t SIZE_BASE[] = {3,  4,  5,  6,  7,  8,  9,  10, 11,  13,  15,  17,  19,  23, 27,
                                     31, 35, 43, 51, 59, 67, 83, 99, 115, 131, 163, 195, 227, 258};
static const uint8_t SIZE_BITS[] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2,
                                    2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 0};
static const uint16_t DISTANCE_BASE[] = {1,    2,    3,    4,    5,    7,    9,    13,    17,    25,
                                         33,   49,   65,   97,   129,  193,  257,  385,   513,   769,
                                         1025, 1537, 2049, 3073, 4097, 6145, 8193, 12289, 16385, 24577};
static const uint8_t DISTANCE_BITS[] = {0, 0, 0, 0, 1, 1, 2, 2,  3,  3,  4,  4,  5,  5,  6,
                                        6, 7, 7, 8, 8, 9, 9, 10, 10, 11, 11, 12, 12, 13, 13};

static void coded_block(Reader* reader, const uint8_t* lengths, int literal_count, int distance_count) {
    Code literals, distances;
    build_code(&literals, lengths, literal_count);
    build_code(&distances, lengths + literal_count, distance_count);
    Reader in = *reader;
    for (;;) {
        if (output_end >= OUTPUT_LIMIT) write_output();
        refill(&in);
        long symbol = decode(&in, &literals);
        if (symbol < END_OF_BLOCK) {
            output[output_end++] = symbol;
            continue;
        }
        if (symbol == END_OF_BLOCK) break;
        long kind = symbol - (END_OF_BLOCK + 1);
        if (kind >= 29) fail("invalid match length");
        long size = SIZE_BASE[kind] + take(&in, SIZE_BITS[kind]);
        if ((kind = decode(&in, &distances)) >= 30) fail("invalid match distance");
        put_match(size, DISTANCE_BASE[kind] + take(&in, DISTANCE_BITS[kind]));
    }
    *reader = in;
}

static void stored_block(Reader* in) {
    take(in, in->count % 8);
    long size = read_bits(in, 16);
    if (read_bits(in, 16) != (size ^ 0xffff)) fail("invalid length of a stored block");
    while (size--) {
        if (output_end >= OUTPUT_LIMIT) write_output();
        output[output_end++] = read_bits(in, 8);
    }
}

static void fixed_block(Reader* in) {
    uint8_t lengths[320];
    memset(lengths, 8, 288);
    memset(lengths + 144, 9, 112);
    memset(lengths + 256, 7, 24);
    memset(lengths + 288, 5, 32);
    coded_block(in, lengths, 288, 32);
}

static void dynamic_block(Reader* in) {
    static const uint8_t ORDER[] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    int literal_count = 257 + read_bits(in, 5);
    int total = literal_count + 1 + read_bits(in, 5);
    uint8_t own_lengths[19] = {0}, lengths[320];
    for (int i = 0, count = 4 + read_bits(in, 4); i < count; i++) own_lengths[ORDER[i]] = read_bits(in, 3);
    Code code;
    build_code(&code, own_lengths, 19);
    for (int done = 0; done < total;) {
        refill(in);
        long symbol = decode(in, &code);
        if (symbol == 16 && done == 0) fail("no code length to repeat");
        long times = symbol < 16 ? 1 : symbol == 18 ? 11 + take(in, 7) : 3 + take(in, symbol - 14);
        if (done + times > total) fail("too many code lengths");
        memset(lengths + done, symbol < 16 ? symbol : symbol == 16 ? lengths[done - 1] : 0, times);
        done += times;
    }
    coded_block(in, lengths, literal_count, total - literal_count);
}

static void read_member(Reader* in) {
    if (read_bits(in, 32) != 0x088b1f) fail("not a plain gzip header");
    read_bits(in, 48);
    output_end = output_written = member_crc = member_size = 0;
    for (long last = 0; !last;) {
        last = read_bits(in, 1);
        switch (read_bits(in, 2)) {
        case 0: stored_block(in); break;
        case 1: fixed_block(in); break;
        case 2: dynamic_block(in); break;
        default: fail("invalid block type");
        }
    }
    write_output();
    take(in, in->count % 8);
    if (read_bits(in, 32) != member_crc) fail("wrong CRC");
    if (read_bits(in, 32) != member_size) fail("wrong length");
}

int main(void) {
    make_crc_table();
    Reader in = {0, 0, 0};
    do {
        read_member(&in);
        refill(&in);
    } while (in.count > 0);
    return 0;
}
