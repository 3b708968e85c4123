#include "runtime/standard_library.h"

namespace tenon {

std::optional<std::string_view> standard_library_module(std::string_view name) {
    using namespace std::string_view_literals;
    struct EmbeddedModule {
        std::string_view name;
        std::string_view text;
    };
    static constexpr EmbeddedModule kModules[] = {
#include "standard_library_modules.inc"
    };
    for (const EmbeddedModule& module : kModules) {
        if (module.name == name) return module.text;
    }
    return std::nullopt;
}

}  // namespace tenon
