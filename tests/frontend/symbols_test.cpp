#include "frontend/reader/symbols.h"

#include <gtest/gtest.h>

#include <string>
#include <vector>

namespace tenon::frontend {
namespace {

/// Numbered names of every length around the two that decide how a name is hashed, with the number at either end.
std::vector<std::string> numbered_names() {
    std::vector<std::string> names;
    for (size_t stem = 1; stem < 20; ++stem) {
        for (int number = 0; number < 300; ++number) {
            names.push_back(std::string(stem, 'v') + std::to_string(number));
            names.push_back(std::to_string(number) + std::string(stem, 'v'));
        }
    }
    return names;
}

TEST(SymbolTable, GivesEachNameOneSymbolOfItsOwn) {
    const std::vector<std::string> names = numbered_names();
    SymbolTable table;
    const size_t keywords = table.all().size();
    for (const std::string& name : names) {
        ASSERT_EQ(table.find(name), nullptr) << name;
        ASSERT_EQ(table.intern(name)->text, name);
    }
    const std::vector<std::string> copies = numbered_names();  // The same text at other addresses.
    for (size_t index = 0; index < copies.size(); ++index) {
        const std::string& copy = copies[index];
        ASSERT_EQ(table.find(copy), table.all()[keywords + index]) << copy;
        ASSERT_EQ(table.intern(copy), table.all()[keywords + index]) << copy;
    }
    EXPECT_EQ(table.all().size(), keywords + names.size());
    EXPECT_EQ(table.find("loop")->keyword, Keyword::Loop);
    EXPECT_EQ(table.find(""), nullptr);
}

}  // namespace
}  // namespace tenon::frontend
