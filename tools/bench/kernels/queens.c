// The twin of queens.tn.
#include "modules/harness.h"

typedef struct {
    long n, solutions;
    unsigned char columns[16], rising[32], falling[32];
} Board;

static int is_free(const Board* board, long row, long column) {
    return !(board->columns[column] || board->rising[row + column] || board->falling[board->n + row - column]);
}

static void mark(Board* board, long row, long column, unsigned char taken) {
    board->columns[column] = board->rising[row + column] = board->falling[board->n + row - column] = taken;
}

static void place(Board* board, long row) {
    const long n = board->n;
    if (row == n) {
        board->solutions++;
        return;
    }
    for (long column = 0; column < n; column++) {
        if (!is_free(board, row, column)) continue;
        mark(board, row, column, 1);
        place(board, row + 1);
        mark(board, row, column, 0);
    }
}

static long count_solutions(long n) {
    Board board = {n};
    place(&board, 0);
    return board.solutions;
}

int main(void) {
    long rounds = read_size(), total = 0;
    for (long round = 0; round < rounds; round++) total += count_solutions(7 + round % 3);
    report(total);
    return 0;
}
