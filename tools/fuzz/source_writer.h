// The source generator. It writes a program top down, asking at each step for "a form of this type", and keeps just
// enough facts to make every form safe by construction:
//
// - a pointer or slice has an *extent*, the elements that it is sure to reach, and never outlives them;
// - only memory that holds nothing but integers is seen through pointers of other types;
// - loop counters and recursion depths cannot be assigned, and a function calls only those written before it;
// - each form is charged for how often it may run, and a call or a loop is written only if the budget allows it.
//
// The member functions are in source_program.cpp (start there), source_statements.cpp, source_loops.cpp,
// source_idioms.cpp, source_values.cpp and source_places.cpp. Each returns text, on one line.
#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tools/fuzz/random.h"
#include "vm_ir/support/concat.h"
#include "vm_ir/type.h"

namespace tenon::fuzz {

/// The items with spaces between them; and the same in parentheses.
std::string join(std::initializer_list<std::string_view> items);
std::string list(std::initializer_list<std::string_view> items);

/// An index into the writer's types. The first few are `Type`'s own numbers.
using TypeId = uint32_t;
constexpr TypeId id_of(Type type) { return static_cast<TypeId>(type); }
constexpr Type number_of(TypeId type) { return type < kTypeCount ? static_cast<Type>(type) : Type::Void; }
constexpr TypeId kVoid = id_of(Type::Void);
constexpr TypeId kByte = id_of(Type::U8);
constexpr TypeId kInt = id_of(Type::I64);
constexpr TypeId kFloat = id_of(Type::F64);

class SourceWriter {
public:
    explicit SourceWriter(uint64_t seed);
    std::string program();

private:
    using Text = std::string;

    static constexpr int kMaxExtent = 8;   ///< Of a pointer that is asked for.
    static constexpr int kMaxLength = 33;  ///< Of an array, and so of a slice.
    static constexpr int kForever = 0;     ///< The depth of the top level's scope.

    enum class Kind : uint8_t { Number, Pointer, Array, Slice, Struct, Function };
    struct SourceType {
        Kind kind = Kind::Number;
        Text text;
        TypeId element = kVoid;  ///< For a function, the result.
        int length = 0;
        std::vector<TypeId> members;  ///< Fields or parameters.
        int size = 8;                 ///< At least; padding is not counted.
        bool only_integers = false;
        bool has_addresses = false;
        std::vector<Text> targets;  ///< The functions that a value of this type may be.
        int64_t call_cost = 0;      ///< Of the dearest of them.
    };

    /// What the elements of an array, slice or pointer allow, or what a pointer that is asked for must allow.
    struct Reach {
        int extent = 1;
        int depth = kForever;  ///< They live as long as the scope of this depth.
        bool writable = true;
    };
    struct Place {
        Text text;
        TypeId type = kVoid;
        int depth = kForever;
        bool writable = true;
        Reach elements;
    };
    /// An `int` that cannot be assigned, with its least and greatest values.
    struct Counter {
        Text text;
        int64_t low = 0;
        int64_t high = 0;
    };
    struct Callee {
        Text name;
        TypeId result = kVoid;
        std::vector<Place> parameters;
        int max_recursion = 0;  ///< If not 0, a first parameter that `parameters` omits counts down from this at most.
        int64_t cost = 0;
    };
    struct Repeatable {
        Text text;
        TypeId type = kVoid;
    };

    /// What the form being written may do.
    struct Context {
        TypeId result = kVoid;
        bool may_return = false;
        bool may_break = false;
        bool may_continue = false;
        bool is_deferred = false;
        Text accumulator;        ///< Takes the function's values if it is to leave the checksum alone.
        size_t first_place = 0;  ///< The places before this one are not picked.
        int depth = kForever;
        int64_t runs = 1;  ///< How often it may run, for each call of its function.
    };

    /// Forgets, when it ends, what was declared in it and what was changed in the context.
    class Scope {
    public:
        explicit Scope(SourceWriter& writer);
        Scope(const Scope&) = delete;
        Scope& operator=(const Scope&) = delete;
        ~Scope();

        /// Forms that feed most of the scope's variables to the checksum.
        Text observe_variables() const;

    private:
        SourceWriter& writer_;
        Context context_;
        size_t places_, counters_, callees_, repeatables_;
    };

    struct Rule {
        unsigned weight;
        Text (SourceWriter::*write)();
    };
    struct ValueRule {
        unsigned weight;
        Text (SourceWriter::*write)(TypeId type, int height);
    };
    /// A rule that does not apply returns no text.
    static const std::vector<Rule>& statement_rules();
    static const std::vector<ValueRule>& number_rules();

    // source_program.cpp
    Text fresh_name(char letter) { return concat(letter, ++names_); }
    TypeId add_type(SourceType type);
    TypeId derived_type(Kind kind, TypeId element, int length = 0);
    TypeId number_type() { return id_of(random_.pick(numbers_)); }
    TypeId integer_type();
    TypeId any_type();
    Text struct_definition();
    Text anchor_definition();
    Text constant_definition();
    Text function_type_definition();
    Callee random_head();
    bool may_export(const Callee& callee) const;
    Text function_definition();
    Text function_body(Callee& callee, const Callee* next);
    Text recursive_step(const Callee& callee, const Callee& next, const Text& level);
    Text result_value();
    Text call(const Callee& callee, int height, Text level = {});
    bool can_afford(int64_t cost) const { return spent_ + cost * context_.runs <= budget_; }

    // source_statements.cpp
    Text statement();
    Text statements(int count);
    Text block(int most_statements);
    Text observe(const Text& text, TypeId type);
    Text declare(TypeId type);
    Text declaration() { return declare(any_type()); }
    Text counter_declaration();
    Text many_live_values();
    Text assignment();
    Text update();
    Text exchange();
    Text overlapping_accesses();
    Text accesses_from(const Text& start, int bytes);
    Text observation();
    Text call_statement();
    Text nested_function();
    Text if_statement();
    Text cond_statement();
    Text switch_statement() { return switch_form(kVoid, 0); }
    Text switch_form(TypeId type, int height);
    Text jump();
    Text early_exit();
    Text deferral();
    Text assertion();
    Text shadowing();

    // source_loops.cpp
    int affordable_trips(int wanted) const;
    Text loop_body(int trips, bool may_continue);
    Text for_loop();
    Text stepping_loop();
    Text element_loop();
    Text pointer_loop();
    Text shrinking_loop();
    Text list_walk();

    // source_idioms.cpp
    Text tangle(TypeId type, const std::vector<Text>& leaves, int height);
    Text tangled_values();
    Text test_chain();
    Text flag_test();
    Text array_kernel();
    Text reinterpreted_local();

    // source_values.cpp
    Text value(TypeId type, int height);
    Text aggregate(TypeId type, int height);
    Text parameter_types(const SourceType& function) const;
    Text literal(TypeId type, int64_t bits) const;
    Text random_literal(TypeId type);
    Text maybe_hidden(TypeId type, int64_t bits);
    Text cast(TypeId to, const Text& text) const { return list({"cast", list({types_[to].text}), text}); }
    Text table(TypeId array);
    Text leaf(TypeId type, int height);
    Text arithmetic(TypeId type, int height);
    Text bitwise(TypeId type, int height);
    Text unary(TypeId type, int height);
    Text division(TypeId type, int height);
    Text conversion(TypeId type, int height);
    Text truth_value(TypeId type, int height);
    Text choice(TypeId type, int height);
    Text call_value(TypeId type, int height);
    Text indirect_call(TypeId type, int height);
    Text assigned_value(TypeId type, int height);
    Text block_value(TypeId type, int height);
    Text repeated_value(TypeId type, int height);
    Text loaded_value(TypeId type, int height);
    Text guarded_element(TypeId type, int height);
    Text measurement(TypeId type, int height);
    Text condition(int height);
    Text comparison(int height);
    bool takes_risk() { return is_risky_ && random_.percent(6); }

    // source_places.cpp
    using TypeTest = std::function<bool(TypeId)>;
    bool is_sequence(TypeId type) const;
    bool leads_to(TypeId type, const TypeTest& wanted) const;
    Place& add_variable(Text name, TypeId type, int extent = 1);
    Place part_of(const Place& whole, Text text, TypeId type) const;
    Place element_of(const Place& sequence, const Text& position) const;
    Place step_into(const Place& place, const TypeTest& wanted, int height);
    std::optional<Place> find_place(const TypeTest& wanted, bool writable, int height);
    std::optional<Place> find_place(TypeId type, bool writable, int height);
    Place find_sequence(TypeId element, Reach reach, int height);
    Text index(int length, int height, bool is_checked = false);
    Text pointer(TypeId element, Reach reach, int height);
    Text punned_pointer(TypeId element, Reach reach, int height);
    Text slice(TypeId element, Reach reach, int height);
    Text value_for(const Place& place, int height);
    Reach here(int extent = 1) const { return {extent, context_.depth}; }

    Random random_;
    std::vector<Type> numbers_;
    std::vector<unsigned> statement_weights_, number_weights_;
    bool is_risky_;  ///< Some divisions, indices and assertions are left free to trap.
    bool uses_library_;
    int height_;  ///< Of a typical expression.

    std::vector<SourceType> types_;
    std::vector<TypeId> compound_types_;  ///< Those that a variable may be given.
    /// Top-level arrays of at least `kMaxExtent` elements: what a pointer points into when nothing else will do.
    std::vector<Place> anchors_;

    Text definitions_;  ///< What statements need at the top of the program.

    std::vector<Place> places_;
    std::vector<Counter> counters_;
    std::vector<Callee> callees_;
    std::vector<Repeatable> repeatables_;  ///< Earlier expressions, to give value numbering something to find.
    Context context_;

    uint32_t names_ = 0;
    uint32_t unrepeatable_forms_ = 0;  ///< Calls and scopes so far.
    int forms_left_ = 0;               ///< Once they run out, only the smallest forms are written.
    int64_t spent_ = 0;
    int64_t budget_ = 0;
};

}  // namespace tenon::fuzz
