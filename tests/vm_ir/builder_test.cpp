#include "vm_ir/builder.h"

#include <gtest/gtest.h>

#include <set>

namespace tenon {
namespace {

TEST(ModuleBuilder, SymbolsAreUniqueEvenIfANameLooksLikeOne) {
    ModuleBuilder builder;
    std::set<std::string> symbols;
    for (const char* name : {"f", "f.2", "f", "f.3", "f", "f.2", "", "", ".1", "f.2.2"}) {
        const FunctionId function = builder.declare_function(name, {});
        const std::string& symbol = builder.module().functions[function].symbol;
        EXPECT_TRUE(symbol.starts_with(name) && !symbol.empty()) << symbol;
        EXPECT_TRUE(symbols.insert(symbol).second) << symbol;
    }
    EXPECT_EQ(builder.module().functions[0].symbol, "f");
    EXPECT_EQ(builder.module().functions[1].symbol, "f.2");
}

TEST(ModuleBuilder, EqualSignaturesShareAnEntry) {
    ModuleBuilder builder;
    const std::vector<Signature> signatures = {{{}, Type::Void},
                                               {{}, Type::I64},
                                               {{Type::I64}, Type::Void},
                                               {{Type::I64, Type::F64}},
                                               {{Type::F64, Type::I64}}};
    for (int round = 0; round < 2; ++round) {
        for (uint32_t index = 0; index < signatures.size(); ++index)
            EXPECT_EQ(builder.add_signature(signatures[index]), index);
    }
    EXPECT_EQ(builder.module().signatures, signatures);
}

}  // namespace
}  // namespace tenon
