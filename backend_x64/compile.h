// Phase two's front door: a verified module to the bytes of an ELF file, or to a listing.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "vm_ir/diagnostic.h"
#include "vm_ir/ssa/options.h"
#include "vm_ir/verifier.h"

namespace tenon::x64 {

enum class OptLevel : uint8_t { O0, O2 };

/// The levels of the x86-64 psABI. V3 adds AVX, BMI1, BMI2 and LZCNT.
enum class Cpu : uint8_t { V2, V3 };
Cpu host_cpu();

struct CompileOptions {
    OptLevel level = OptLevel::O2;
    Cpu cpu = Cpu::V2;
    bool object_file = false;  ///< A position-independent object for a C linker, not an executable.
    bool debug_info = false;
    bool strip = false;
    std::string directory;  ///< What relative source paths start from, for the debug information.
    unsigned threads = 0;   ///< A ceiling; 0 means one for each core. The output does not depend on it.
    ssa::Options optimiser;
};

Result<std::vector<uint8_t>> compile(const VerifiedModule& module, const CompileOptions& options = {});

struct ListingLine {
    enum class Kind : uint8_t { Directive, Label, Comment, Instruction };

    Kind kind = Kind::Directive;
    std::string text;
    FunctionId function = kNone;      ///< None for data and run-time support.
    uint32_t ir_instruction = kNone;  ///< At -O0, the one that this line came from.
    SourcePosition position;
    uint64_t address = 0;        ///< Of an instruction.
    std::vector<uint8_t> bytes;  ///< Of an instruction, as they are in the file that `compile` gives.
};

using Listing = std::vector<ListingLine>;

Result<Listing> make_listing(const VerifiedModule& module, const CompileOptions& options = {});

/// GNU assembler text in Intel syntax. `with_bytes` adds addresses and encodings, as comments.
std::string listing_text(const Listing& listing, bool with_bytes = false);

/// The SSA as the code generator gets it; or, if `after_pass` names a pass or is "all", after each run of that.
Result<std::string> ssa_text(const VerifiedModule& module, const CompileOptions& options = {},
                             std::string_view after_pass = {});

}  // namespace tenon::x64
