// The only file that includes CLI11. One function declares each command's options, and only the one for the command
// at hand is called, since start-up is much of the time that a small program takes to compile.
//
// Three things are settled before CLI11 sees the words: which command is meant (`tenon FILE` is `tenon build FILE`),
// where the program's own arguments start, and the flags that C compilers spell with one dash, such as -MD.
#include "tools/cli/arguments.h"

#include <unistd.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>

#include "tools/cli/script.h"

namespace tenon::cli {
namespace {

using Words = std::vector<std::string>;

/// CLI11's own conversion would take "-1" for a huge number and "010" for eight.
template <typename Number, typename Target>
void add_number(CLI::App& app, const std::string& names, Target& target, Number least, const std::string& help) {
    const auto store = [&target, least, names](const CLI::results_t& words) {
        const std::string& word = words.back();
        Number value{};
        const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
        target = value;
        if (error == std::errc{} && end == word.data() + word.size() && value >= least) return true;
        const std::string kind = std::is_integral_v<Number> ? "a whole number" : "a number";
        const std::string wanted = "expected " + kind + " of at least " + CLI::detail::to_string(least);
        throw CLI::ValidationError(
            names, (error == std::errc::result_out_of_range ? "too large: '" : wanted + ", found '") + word + "'");
    };
    app.add_option(names, store, help)->type_name("N");
}

CLI::Option* add_choice(CLI::App& app, const std::string& names, std::string& target, const Words& choices,
                        const std::string& help) {
    const std::string listed = CLI::detail::join(choices, "|");
    const auto check = [choices, listed](const std::string& word) {
        const bool is_known = std::find(choices.begin(), choices.end(), word) != choices.end();
        return is_known ? std::string() : "expected " + listed + ", found '" + word + "'";
    };
    return app.add_option(names, target, help)->type_name(listed)->check(check);
}

void add_path(CLI::App& app, const std::string& names, std::string& target, const char* kind, const std::string& help) {
    const auto check = [](const std::string& word) { return std::string(word.empty() ? "the path is empty" : ""); };
    app.add_option(names, target, help)->type_name(kind)->check(check);
}

void add_file(CLI::App& app, Arguments& to) {
    app.add_option("FILE", to.file, "Source, or .tir, .tbc or .lva; - is standard input")->type_name("")->required();
}

void add_files(CLI::App& app, Arguments& to, const std::string& help) {
    app.add_option("FILE", to.files, help)->type_name("")->required()->take_all();
}

void add_loading_options(CLI::App& app, Arguments& to) {
    add_number(app, "--threads", to.threads, 1U, "Compile on at most N threads (default: one for each core)");
    add_choice(app, "--diagnostics", to.diagnostics, {"text", "json"}, "The form of error messages");
    app.add_flag("-v,--verbose", to.verbose, "Log each phase and its time");
}

void add_cpu(CLI::App& app, Arguments& to) {
    add_choice(app, "--cpu", to.cpu, {"v2", "v3", "native"}, "The x86-64 level to generate code for (default: v2)");
}

void add_self_check(CLI::App& app, Arguments& to) {
    app.add_flag("--self-check", to.self_check, "Verify the optimiser's work after every pass");
}

void add_jobs(CLI::App& app, Arguments& to) {
    add_number(app, "-j,--jobs", to.jobs, 1U, "Programs at a time (default: one for each core)");
}

void add_code_options(CLI::App& app, Arguments& to) {
    add_choice(app, "-O", to.level, {"0", "1", "2", "3"}, "-O0 compiles fastest; the rest mean -O2, the default");
    app.add_flag("-g", to.debug_info, "Add DWARF debug information, and a backtrace after a trap");
    add_cpu(app, to);
    add_self_check(app, to);
    const auto store_passes = [&to](const CLI::results_t& names) {
        to.disabled_passes = names;
        return true;
    };
    app.add_option("--disable-pass", store_passes, "Leave out an optimisation; may be repeated")
        ->type_name("PASS")
        ->take_all();
    add_loading_options(app, to);
}

void add_file_options(CLI::App& app, Arguments& to, const std::string& default_output) {
    add_path(app, "-o,--output", to.output, "OUT", "Where to write (default: " + default_output + ")");
    app.add_flag("-c", to.object_file, "Make an object file for a C linker, not an executable");
    app.add_flag("-s", to.strip, "Leave out the symbols");
    app.add_flag("--MD", to.write_dependencies, "Also write a dependency file for make or ninja");
    add_path(app, "--MF", to.dependency_file, "PATH", "Where to write that (default: OUT with the extension .d)");
}

void declare_build(CLI::App& app, Arguments& to) {
    add_file(app, to);
    add_file_options(app, to, "FILE's name without its extension");
    add_code_options(app, to);
}

void declare_run(CLI::App& app, Arguments& to) {
    add_file(app, to);
    add_code_options(app, to);
}

void declare_interp(CLI::App& app, Arguments& to) {
    add_file(app, to);
    app.add_flag("--trace", to.trace, "Print each instruction, with the values that it read and wrote");
    app.add_flag("--stats", to.statistics, "Print instruction counts and stack use at the end");
    add_number(app, "--max-steps", to.max_steps, uint64_t{1}, "Stop the program after N instructions");
    app.add_flag("--sandbox", to.sandbox, "Allow only standard input and output, some memory, and exit");
    add_loading_options(app, to);
}

void declare_crosscheck(CLI::App& app, Arguments& to) {
    add_files(app, to, "Programs, and folders to search for them");
    add_jobs(app, to);
    add_number(app, "--timeout", to.timeout, 0.001, "Seconds for each run of each engine (default: 60)");
    app.add_flag("--json", to.json, "Print the results as JSON");
    app.add_flag("--repeat-effects", to.repeat_effects, "Run natively even what changes files or starts processes");
    app.add_flag("--sandbox", to.sandbox, "Run natively only what stays inside the interpreter's sandbox");
    add_cpu(app, to);
    add_self_check(app, to);
    app.add_flag("-v,--verbose", to.verbose, "Log each phase and its time");
}

void declare_emit(CLI::App& app, Arguments& to) {
    add_choice(app, "STAGE", to.stage, {"ir", "bytecode", "ssa", "asm", "html"}, "What to show")->required();
    add_file(app, to);
    app.add_option("--after", to.after_pass, "With ssa: show it after this pass, or after all")->type_name("PASS|all");
    app.add_flag("--bytes", to.with_bytes, "With asm: add addresses and encodings");
    add_file_options(app, to, "standard output");
    add_code_options(app, to);
}

void declare_check(CLI::App& app, Arguments& to) {
    add_files(app, to, "Source, or .tir, .tbc or .lva; - is standard input");
    add_loading_options(app, to);
}

void declare_fuzz(CLI::App& app, Arguments& to) {
    add_number(app, "--seed", to.seed, uint64_t{0}, "The first program's seed; the next count up (default: 1)");
    add_number(app, "--count", to.count, uint64_t{1}, "How many programs (default: 100)");
    add_choice(app, "--only", to.only, {"source", "ir"}, "Generate one kind of program, not both");
    add_number(app, "--max-failures", to.max_failures, uint64_t{0}, "Stop after N; 0 means never (default: 10)");
    add_path(app, "--save", to.save_directory, "FOLDER", "Write each failing program there");
    app.add_flag("--print", to.print, "Print the programs and run nothing");
    add_jobs(app, to);
    add_cpu(app, to);
}

void declare_reduce(CLI::App& app, Arguments& to) {
    add_file(app, to);
    add_path(app, "-o,--output", to.output, "OUT", "Where to write the test file (default: standard output)");
    add_cpu(app, to);
}

struct CommandInfo {
    Command command;
    const char* name;
    const char* summary;
    void (*declare)(CLI::App&, Arguments&);
    bool runs_program = false;
};

constexpr std::array<CommandInfo, 8> kCommands = {{
    {Command::Build, "build", "Compile a program to an executable or an object file", declare_build},
    {Command::Run, "run", "Compile a program and run it, leaving no file behind", declare_run, true},
    {Command::Interp, "interp", "Run a program in the checking interpreter", declare_interp, true},
    {Command::Crosscheck, "crosscheck", "Run programs in the interpreter, at -O0 and at -O2, and compare",
     declare_crosscheck, true},
    {Command::Emit, "emit", "Show a stage: ir, bytecode, ssa, asm or html", declare_emit},
    {Command::Check, "check", "Report errors and build nothing", declare_check},
    {Command::Fuzz, "fuzz", "Generate programs and cross-check them", declare_fuzz},
    {Command::Reduce, "reduce", "Shrink a program on which the engines disagree", declare_reduce},
}};

const CommandInfo* find_command(std::string_view name) {
    for (const CommandInfo& info : kCommands) {
        if (name == info.name) return &info;
    }
    return nullptr;
}

std::string overview() {
    constexpr size_t kNameWidth = 12;
    std::string text =
        "Tenon compiles programs to small, fast Linux executables.\n"
        "Usage: tenon COMMAND [OPTIONS] FILE\n"
        "       tenon FILE -o OUT\n\nCommands:\n";
    for (const CommandInfo& info : kCommands) {
        std::string name = info.name;
        name.resize(kNameWidth, ' ');
        text += "  " + name + info.summary + '\n';
    }
    return text +
           "\nOptions:\n"
           "  -h,--help   Show this, or after a command, its options\n"
           "  --version   Show the version\n";
}

std::string help_of(CLI::App& app, const CommandInfo& info) {
    app.get_formatter()->column_width(32);
    if (info.runs_program) app.footer("The program's own arguments follow --.");
    std::string text = app.help();
    for (size_t at = 0; (at = text.find("--M", at)) != std::string::npos;) {
        text.erase(at, 1);
        text.insert(text.find("  ", at), " ");
    }
    return text;
}

bool is_option(std::string_view word) { return word.size() > 1 && word[0] == '-'; }

/// A bare word that is no file was more likely meant as a command.
bool could_be_file(const std::string& word) {
    return word.find_first_of("./") != std::string::npos || word.starts_with('-') || access(word.c_str(), F_OK) == 0;
}

/// Whether `word` is an option whose value is the next word.
bool takes_value(const CLI::App& app, const std::string& word) {
    const CLI::Option* option = is_option(word) ? app.get_option_no_throw(word) : nullptr;
    return option != nullptr && option->get_items_expected_min() > 0;
}

/// In `tenon run FILE -O0 -- a b`, finds the `a` if `after_file` is at the `-O0`. Any other form has no such prefix.
Words::iterator skip_level_and_dashes(Words::iterator after_file, Words::iterator end) {
    const auto dashes = std::find_if(after_file, end, [](const std::string& word) { return !word.starts_with("-O"); });
    return dashes != end && *dashes == "--" ? dashes + 1 : after_file;
}

/// Takes the program's own arguments off the end of `words`.
Words take_program_arguments(const CLI::App& app, const CommandInfo& info, Words& words) {
    const auto take_from = [&words](Words::iterator first) {
        Words taken(first, words.end());
        words.erase(first, words.end());
        return taken;
    };
    const bool takes_one_file = info.command != Command::Crosscheck;
    bool has_file = false;
    for (auto word = words.begin(); word != words.end(); ++word) {
        if (*word == "--") return take_from(has_file || word + 1 == words.end() ? word + 1 : word + 2);
        if (is_option(*word)) {
            if (takes_value(app, *word) && word + 1 != words.end()) ++word;
        } else if (takes_one_file && has_file) {
            return take_from(word);
        } else if (takes_one_file && is_script_for(*word, info.name)) {
            return take_from(skip_level_and_dashes(word + 1, words.end()));
        } else {
            has_file = true;
        }
    }
    return {};
}

/// CLI11 knows long names only with two dashes.
void respell_dependency_flags(const CLI::App& app, Words& words) {
    for (size_t index = 0; index < words.size() && words[index] != "--"; ++index) {
        std::string& word = words[index];
        if (word == "-MD" || word == "-MF") word.insert(0, "-");
        if (word.starts_with("-MF")) word = "--MF=" + word.substr(3);
        if (takes_value(app, word)) ++index;
    }
}

ParsedArguments show(std::string text) { return {ParsedArguments::Outcome::ShowText, {}, std::move(text)}; }

ParsedArguments wrong_usage(const std::string& problem, const std::string& command) {
    return {ParsedArguments::Outcome::WrongUsage, {}, problem + "; see '" + command + " --help'"};
}

ParsedArguments parse_command(const CommandInfo& info, Words words) {
    ParsedArguments parsed;
    Arguments& arguments = parsed.arguments;
    arguments.command = info.command;
    CLI::App app(info.summary, std::string("tenon ") + info.name);
    app.option_defaults()->take_last();
    info.declare(app, arguments);

    if (info.runs_program) arguments.program_arguments = take_program_arguments(app, info, words);
    if (info.runs_program && !words.empty() && words.back() == "--") words.pop_back();
    respell_dependency_flags(app, words);
    std::reverse(words.begin(), words.end());  // As CLI11 wants them.
    try {
        app.parse(std::move(words));
    } catch (const CLI::CallForHelp&) {
        return show(help_of(app, info));
    } catch (const CLI::ParseError& error) {
        return wrong_usage(error.what(), app.get_name());
    }
    return parsed;
}

}  // namespace

ParsedArguments parse_arguments(Words words) {
    const auto first = std::find_if(words.begin(), words.end(),
                                    [](const std::string& word) { return word != "-v" && word != "--verbose"; });
    if (first == words.end()) return wrong_usage("expected a command or a file", "tenon");
    if (*first == "--version") return show("tenon " TENON_VERSION "\n");
    if (*first == "--help" || *first == "-h" || *first == "help") {
        const CommandInfo* topic = first + 1 == words.end() ? nullptr : find_command(first[1]);
        return topic != nullptr ? parse_command(*topic, {"--help"}) : show(overview());
    }
    if (const CommandInfo* info = find_command(*first)) {
        words.erase(first);
        return parse_command(*info, std::move(words));
    }
    if (!could_be_file(*first)) return wrong_usage("'" + *first + "' is neither a command nor a file", "tenon");
    return parse_command(*find_command("build"), std::move(words));
}

}  // namespace tenon::cli
