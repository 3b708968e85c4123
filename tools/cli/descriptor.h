// File descriptors: one that closes itself, and a write that finishes.
#pragma once

#include <string_view>
#include <utility>

namespace tenon::cli {

class Descriptor {
public:
    /// Takes what `open` gave, so a negative number means that there is no file.
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor() { close(); }

    explicit operator bool() const { return number_ >= 0; }
    int number() const { return number_; }

    /// False, with `errno` set, if the file system only now says that a write failed.
    bool close();

private:
    int number_;
};

/// Goes on after short writes and signals. False, with `errno` set, if it fails. Safe in a signal handler.
bool write_all(int descriptor, std::string_view bytes);

}  // namespace tenon::cli
