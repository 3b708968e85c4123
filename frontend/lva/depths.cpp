// Follows every path from the first statement, where the stack is empty. The first path to reach a statement fixes the
// depth there and the others must agree, so each statement is visited once.
#include <functional>
#include <queue>

#include "frontend/lva/program.h"
#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend::lva {
namespace {

std::string values(uint32_t count) { return concat(count, count == 1 ? " value" : " values"); }

}  // namespace

Result<std::vector<uint32_t>> find_depths(const SourceFile& file, const std::vector<Statement>& program) {
    if (program.empty())
        return diagnostic_at(file, {0, 1, 1}, "the program has no instructions; it needs at least fin");

    std::vector<uint32_t> depths(program.size(), kNone);
    std::vector<uint32_t> reached_from(program.size(), kNone);
    // Earliest first, so that an error is reported at a join and not in the code that follows it.
    std::priority_queue<uint32_t, std::vector<uint32_t>, std::greater<>> pending;
    depths[0] = 0;
    pending.push(0);
    while (!pending.empty()) {
        const uint32_t index = pending.top();
        pending.pop();
        const Statement& statement = program[index];
        const Operation& operation = *statement.operation;
        if (depths[index] < operation.pops) {
            return diagnostic_at(file, statement.position,
                                 concat("stack underflow: ", operation.name, " needs ", values(operation.pops),
                                        ", but the stack holds ", depths[index]));
        }
        const uint32_t depth = depths[index] - operation.pops + operation.pushes;
        for (const uint32_t next : {operation.falls_through() ? index + 1 : kNone, statement.target}) {
            if (next == kNone) continue;
            if (next == program.size()) {
                return diagnostic_at(file, statement.position, "the program runs off the end after this; add fin");
            }
            if (depths[next] == kNone) {
                depths[next] = depth;
                reached_from[next] = statement.position.line;
                pending.push(next);
            } else if (depths[next] != depth) {
                const std::string origin = next == 0 ? "at the start" : concat("coming from line ", reached_from[next]);
                return diagnostic_at(file, program[next].position,
                                     concat("paths join here with unequal stack depths: ", values(depths[next]), ' ',
                                            origin, ", but ", depth, " coming from line ", statement.position.line));
            }
        }
    }
    return depths;
}

}  // namespace tenon::frontend::lva
