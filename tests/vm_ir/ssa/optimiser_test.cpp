// The optimiser's foundations against slow, obvious models, and its two checkers against planted mistakes.
#include <gtest/gtest.h>

#include <map>

#include "backend_x64/optimised/allocator.h"
#include "backend_x64/optimised/parallel_moves.h"
#include "tools/fuzz/random.h"
#include "vm_ir/ssa/control_flow.h"
#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/inspect.h"
#include "vm_ir/ssa/passes/range.h"

namespace tenon {
namespace {

using fuzz::Random;
using ssa::BlockId;
using ssa::Graph;
using ssa::Op;
using ssa::ValueId;

Graph random_graph(Random& random, uint32_t blocks) {
    Graph graph;
    for (uint32_t index = 0; index < blocks; ++index) graph.append(graph.add_block(), graph.create(Op::Switch));
    for (uint32_t edge = 0; edge < blocks * 2; ++edge) {
        const BlockId from = random.below(blocks);
        const BlockId to = 1 + random.below(blocks - 1);
        if (!graph.has_edge(from, to)) graph.add_edge(from, to);
    }
    return graph;
}

std::vector<bool> reachable(const Graph& graph, BlockId start, BlockId avoided) {
    std::vector<bool> seen(graph.block_count());
    for (std::vector<BlockId> work = {start}; !work.empty();) {
        const BlockId block = work.back();
        work.pop_back();
        if (block == avoided || seen[block]) continue;
        seen[block] = true;
        for (const ssa::Edge edge : graph.block(block).successors) work.push_back(edge.block);
    }
    return seen;
}

bool is_in_natural_loop(const Graph& graph, BlockId header, BlockId block) {
    const std::vector<bool> without_header = reachable(graph, ssa::kEntryBlock, header);
    for (const ssa::Edge edge : graph.block(header).predecessors) {
        if (!without_header[edge.block] && (block == header || reachable(graph, block, header)[edge.block]))
            return true;
    }
    return false;
}

TEST(ControlFlow, AgreesWithTheDefinitionsOnRandomGraphs) {
    Random random(1);
    for (int round = 0; round < 300; ++round) {
        Graph graph = random_graph(random, 2 + random.below(14));
        ssa::ControlFlow flow;
        flow.compute(graph);
        for (const BlockId above : flow.order) {
            const std::vector<bool> without = reachable(graph, ssa::kEntryBlock, above);
            for (const BlockId below : flow.order) {
                ASSERT_EQ(flow.dominates(above, below), !without[below]) << round;
                const bool is_inside = flow.is_header(above) && flow.contains(flow.loops[flow.loop_of(above)], below);
                ASSERT_EQ(is_inside, is_in_natural_loop(graph, above, below)) << round;
            }
        }
    }
}

TEST(Range, HoldsEveryResultOfItsOperands) {
    const std::vector<int64_t> edges = {INT64_MIN, INT64_MIN + 1, -(1LL << 32),  -256,     -2, -1, 0, 1, 2, 7, 63, 64,
                                        255,       1LL << 32,     INT64_MAX - 1, INT64_MAX};
    Random random(2);
    for (int round = 0; round < 60000; ++round) {
        ssa::Node node{static_cast<Op>(static_cast<unsigned>(Op::Add) + random.below(static_cast<unsigned>(Op::Offset) -
                                                                                     static_cast<unsigned>(Op::Add)))};
        node.type = random.below(2) == 0 ? Type::U64 : Type::I64;
        if (node.op == Op::Extend || node.op == Op::Rotl) node.type = ssa::unsigned_type(1U << random.below(3));
        std::array<std::array<int64_t, 3>, 2> picks{};
        for (auto& three : picks) {
            for (int64_t& value : three) value = edges[random.below(edges.size())];
            std::sort(three.begin(), three.end());
        }
        const std::optional<int64_t> result = ssa::fold(node, picks[0][1], picks[1][1]);
        const ssa::Range range = ssa::range_of_result(node, {picks[0][0], picks[0][2]}, {picks[1][0], picks[1][2]});
        ASSERT_TRUE(!result || range.contains({*result, *result}))
            << name_of(node.op) << " " << picks[0][1] << " " << picks[1][1];
    }
}

TEST(SsaChecker, RejectsAUseThatItsDefinitionDoesNotDominate) {
    Graph graph;
    for (int index = 0; index < 3; ++index) graph.add_block();
    graph.append(0, graph.create(Op::Branch, {graph.integer(1)}));
    graph.add_edge(0, 1);
    graph.add_edge(0, 2);
    const ValueId sum = graph.create(Op::Add, {graph.integer(1), graph.integer(2)});
    graph.append(1, sum);
    graph.append(1, graph.create(Op::Return, {sum}));
    graph.append(2, graph.create(Op::Return, {graph.integer(0)}));
    EXPECT_EQ(find_violation(graph), "");

    graph.terminator(2).args[0] = sum;
    EXPECT_NE(find_violation(graph).find("does not dominate"), std::string::npos);
    graph.terminator(2).args[0] = graph.integer(0);
    graph[sum].args[0] = graph.zero(true);
    EXPECT_NE(find_violation(graph).find("wrong kind"), std::string::npos);
}

using x64::Location;

TEST(MoveOrderer, ActsAsIfAllMovesHappenedAtOnce) {
    std::vector<Location> places;
    for (uint8_t index = 0; index < 4; ++index) {
        places.insert(places.end(),
                      {Location::in(index), Location::in(x64::kXmm0 + index), {Location::Kind::Slot, index}});
    }
    Random random(3);
    x64::MoveOrderer orderer;
    for (int round = 0; round < 2000; ++round) {
        std::map<Location, Location> holds;
        std::map<Location, Location> wanted;
        for (const Location place : places) {
            holds[place] = place;
            wanted[place] = places[random.below(places.size())];
            orderer.add({place, wanted[place]});
        }
        for (const x64::MoveStep& step : orderer.order()) {
            const Location old = std::exchange(holds[step.move.to], holds[step.move.from]);
            if (step.exchanges) holds[step.move.from] = old;
        }
        holds.erase(Location::in(x64::kScratch));
        ASSERT_TRUE(holds == wanted) << round;
    }
}

/// Receives a value, calls something, and returns the value.
x64::MachineFunction value_across_a_call() {
    x64::MachineFunction function;
    function.values = {{}};
    function.mentions = {{0, 1, x64::Mention::Role::Definition}, {0, 3, x64::Mention::Role::Use}};
    function.instructions = {{.form = x64::Form::Label},
                             {.form = x64::Form::Entry, .mention_count = 1},
                             {.form = x64::Form::Call, .clobbers = x64::kCallerSaved, .first_mention = 1},
                             {.form = x64::Form::Return, .first_mention = 1, .mention_count = 1}};
    function.block_of = {0, 0, 0, 0};
    function.blocks = {{.first = 0, .last = 3, .frequency = 1}};
    return function;
}

TEST(AllocationChecker, RejectsAValueInAClobberedRegister) {
    x64::MachineFunction function = value_across_a_call();
    allocate_registers(function);
    EXPECT_EQ(find_allocation_fault(function), "");

    function = value_across_a_call();
    for (x64::Mention& mention : function.mentions) mention.location = Location::in(x64::kRcx);
    EXPECT_EQ(find_allocation_fault(function), "instruction 3: v0 is not where it is read from");

    const Location slot{Location::Kind::Slot, 0};
    function.moves.add(2 * 2, {slot, Location::in(x64::kRcx)});
    function.moves.add(3 * 2, {Location::in(x64::kRcx), slot});
    EXPECT_EQ(find_allocation_fault(function), "");
}

}  // namespace
}  // namespace tenon
