// Uses each of the four libraries: interprets a program, and writes its executable to standard output.
#include <cstdio>
#include <utility>

#include "backend_x64/compile.h"
#include "frontend/compile_source.h"
#include "runtime/interpreter/interpreter.h"
#include "runtime/standard_library.h"
#include "vm_ir/verifier.h"

int main() {
    auto module = tenon::frontend::compile_source("answer.tn", "(import std.io) (* 6 7)",
                                                  {.library_module = tenon::standard_library_module});
    if (!module) return 1;
    const auto verified = tenon::verify(std::move(*module));
    if (!verified) return 2;
    const auto executable = tenon::x64::compile(*verified);
    if (!executable) return 3;
    std::fwrite(executable->data(), 1, executable->size(), stdout);
    return tenon::interpreter::run(*verified).exit_status;
}
