// Errors as values. The libraries neither print nor exit: whatever can fail returns a `Result`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace tenon {

/// Stands on its own, so that it can outlive the text that it is about.
struct Diagnostic {
    enum class Severity : uint8_t {
        Error,
        Note,  ///< Adds to the error before it.
        Bug,   ///< A fault in Tenon, not in its input.
    };

    Severity severity = Severity::Error;
    std::string message;
    std::string path;     ///< Empty if the message is about no file.
    uint32_t line = 0;    ///< 0 if it is about the file as a whole.
    uint32_t column = 0;  ///< In characters, from 1.
    std::string source_line;
};

using Diagnostics = std::vector<Diagnostic>;

/// A value, or the reasons why there is none.
template <typename T>
class [[nodiscard]] Result {
public:
    Result(T value) : value_(std::move(value)) {}
    Result(Diagnostics errors) : errors_(std::move(errors)) {}
    Result(Diagnostic error) { errors_.push_back(std::move(error)); }

    explicit operator bool() const { return value_.has_value(); }
    T& operator*() { return *value_; }
    const T& operator*() const { return *value_; }
    T* operator->() { return &*value_; }
    const T* operator->() const { return &*value_; }
    const Diagnostics& errors() const { return errors_; }

private:
    std::optional<T> value_;
    Diagnostics errors_;
};

/// `FILE:LINE:COL: error: MESSAGE`, then the line and a caret, with control characters escaped. Ends with a newline.
std::string render(const Diagnostic& diagnostic, bool colour = false);
std::string render(const Diagnostics& diagnostics, bool colour = false);

}  // namespace tenon
