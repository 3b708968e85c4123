// See reporter.h.
#include "frontend/support/reporter.h"

#include <algorithm>
#include <memory>
#include <tuple>
#include <utility>

#include "vm_ir/source_text.h"
#include "vm_ir/support/concat.h"

namespace tenon::frontend {

void Reporter::error(SourcePosition position, std::string message) {
    if (!is_full()) errors_.push_back({{position, std::move(message)}});
    ++error_count_;
}

void Reporter::note(SourcePosition position, std::string message) {
    if (error_count_ <= kMaxErrors) errors_.back().notes.push_back({position, std::move(message)});
}

void Reporter::brief_note(SourcePosition position, std::string message) {
    if (error_count_ <= kMaxErrors) errors_.back().notes.push_back({position, std::move(message), true});
}

void Reporter::add(const Diagnostics& diagnostics) {
    if (!is_full()) errors_.push_back({.ready_made = diagnostics});
    ++error_count_;
}

void Reporter::roll_back(size_t count) {
    error_count_ = count;
    errors_.resize(std::min(count, errors_.size()));
}

Diagnostics Reporter::finish(const std::vector<SourceFile>& files) {
    std::vector<std::unique_ptr<LineIndex>> lines(files.size());
    const auto quoted = [&](const Remark& remark, Diagnostic::Severity severity) -> Diagnostic {
        const uint32_t file = remark.position.file;
        if (remark.is_brief)
            return {severity, remark.message, files[file].path, remark.position.line, remark.position.column};
        if (!lines[file]) lines[file] = std::make_unique<LineIndex>(files[file].text);
        return diagnostic_at(files[file].path, *lines[file], remark.position, remark.message, severity);
    };

    std::vector<std::tuple<uint32_t, uint32_t, uint32_t, size_t>> order;
    for (const Error& error : errors_) {
        const SourcePosition at = error.headline.position;
        order.emplace_back(at.file, at.line, at.column, order.size());
    }
    std::sort(order.begin(), order.end());

    Diagnostics diagnostics;
    for (const auto& place : order) {
        const Error& error = errors_[std::get<size_t>(place)];
        diagnostics.insert(diagnostics.end(), error.ready_made.begin(), error.ready_made.end());
        if (error.ready_made.empty()) diagnostics.push_back(quoted(error.headline, Diagnostic::Severity::Error));
        for (const Remark& note : error.notes) diagnostics.push_back(quoted(note, Diagnostic::Severity::Note));
    }
    if (error_count_ > kMaxErrors) {
        diagnostics.push_back(
            {Diagnostic::Severity::Note, concat(error_count_ - kMaxErrors, " more errors not shown")});
    }
    return diagnostics;
}

}  // namespace tenon::frontend
