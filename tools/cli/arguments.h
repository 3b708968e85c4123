// The command line as plain data. It includes nothing else of the project, so that the parser, which is slow to
// compile, is seldom compiled again.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace tenon::cli {

enum class Command : uint8_t { Build, Run, Interp, Crosscheck, Emit, Check, Fuzz, Reduce };

/// The fields are the flags of docs/cli.md. One left empty takes the default of the tool that it is for.
struct Arguments {
    Command command = Command::Build;
    std::string file;
    std::vector<std::string> files;  ///< Of the commands that take several.
    std::vector<std::string> program_arguments;
    std::string output;
    std::string diagnostics = "text";
    bool verbose = false;
    unsigned threads = 0;

    // Generating code.
    std::string level = "2";
    std::string cpu = "v2";
    bool debug_info = false;
    bool strip = false;
    bool object_file = false;
    bool self_check = false;
    std::vector<std::string> disabled_passes;
    bool write_dependencies = false;
    std::string dependency_file;

    // emit
    std::string stage;
    std::string after_pass;
    bool with_bytes = false;

    // interp
    bool trace = false;
    bool statistics = false;
    bool sandbox = false;
    uint64_t max_steps = 0;

    // crosscheck
    unsigned jobs = 0;
    std::optional<double> timeout;
    bool json = false;
    bool repeat_effects = false;

    // fuzz
    std::optional<uint64_t> seed;
    std::optional<uint64_t> count;
    std::optional<uint64_t> max_failures;
    std::string only;
    std::string save_directory;
    bool print = false;
};

struct ParsedArguments {
    enum class Outcome : uint8_t { Proceed, ShowText, WrongUsage };

    Outcome outcome = Outcome::Proceed;
    Arguments arguments;
    std::string text;  ///< The help or the version to show, or what is wrong.
};

/// `words` leave out the command's own name.
ParsedArguments parse_arguments(std::vector<std::string> words);

}  // namespace tenon::cli
