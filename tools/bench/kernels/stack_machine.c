// The twin of stack_machine.tn.
#include "modules/harness.h"

enum { PUSH, LOAD, STORE, DUP, ADD, SUB, MUL, MOD, XOR, SHR, JUMP_IF, HALT };

// clang-format off
static const int32_t PROGRAM[] = {
    LOAD, 0, DUP, MUL,  LOAD, 1, PUSH, 3, SHR, XOR,  PUSH, 1009, MOD,  LOAD, 1, ADD, STORE, 1,
    LOAD, 0, PUSH, 1, SUB, DUP, STORE, 0,  JUMP_IF, 0,
    LOAD, 1, HALT};

static long execute(const int32_t* code, long* variables) {
    long stack[16] = {0}, *top = stack, pc = 0;
    for (;;) {
        switch (code[pc++]) {
        case PUSH: *++top = code[pc++]; break;
        case LOAD: *++top = variables[code[pc++]]; break;
        case STORE: variables[code[pc++]] = *top--; break;
        case DUP: top++; top[0] = top[-1]; break;
        case ADD: top--; top[0] += top[1]; break;
        case SUB: top--; top[0] -= top[1]; break;
        case MUL: top--; top[0] *= top[1]; break;
        case MOD: top--; top[0] %= top[1]; break;
        case XOR: top--; top[0] ^= top[1]; break;
        case SHR: top--; top[0] >>= top[1]; break;
        case JUMP_IF: pc = *top-- ? code[pc] : pc + 1; break;
        default: return *top;
        }
    }
}
// clang-format on

int main(void) {
    long* variables = allocate(2 * sizeof(long));
    variables[0] = read_size();
    report(execute(PROGRAM, variables));
    return 0;
}
