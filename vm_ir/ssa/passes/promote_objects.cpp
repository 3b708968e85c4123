// Scalar replacement of aggregates. An object that is only ever accessed at constant offsets is cut wherever an access
// begins or ends, and each piece becomes a variable. An access that spans several pieces is put together from them.
// Only a piece's own low bytes are meaningful in its variable.
#include <bit>

#include "vm_ir/ssa/fold.h"
#include "vm_ir/ssa/memory.h"
#include "vm_ir/ssa/passes.h"
#include "vm_ir/ssa/variables.h"

namespace tenon::ssa {
namespace {

constexpr uint32_t kMaxObjectBytes = 1024;
constexpr uint32_t kMaxCopyBytes = 128;

/// What is known about one byte of an object that is being promoted.
struct Byte {
    bool starts_piece = false;
    bool starts_float = false;
    uint8_t piece_size = 0;
    VariableId variable = kNone;
};

class ObjectPromoter {
public:
    explicit ObjectPromoter(Unit& unit)
        : unit_(unit), graph_(unit.graph), memory_(unit), bytes_(graph_.objects.size()) {}

    bool run() {
        const ControlFlow& flow = unit_.flow();
        choose_objects(flow);
        std::erase_if(accesses_, [&](ValueId value) { return !touches_promoted(graph_[value]); });
        if (accesses_.empty()) return false;
        for (const ValueId value : accesses_) mark_cuts(graph_[value]);
        // Twice, so that cuts also travel backwards along a chain of copies.
        for (const ValueId value : accesses_) share_cuts(graph_[value]);
        for (const ValueId value : reversed(accesses_)) share_cuts(graph_[value]);
        for (std::vector<Byte>& object : bytes_) make_pieces(object);
        for (const ValueId value : accesses_) rewrite(value);
        variables_.finish(flow);
        return true;
    }

private:
    void choose_objects(const ControlFlow& flow) {
        for (size_t object = 0; object < bytes_.size(); ++object) {
            if (graph_.objects[object].size <= kMaxObjectBytes) bytes_[object].resize(graph_.objects[object].size + 1);
        }
        const PointerRoots roots(graph_);
        for (const BlockId block : flow.order) {
            for (const ValueId value : graph_.nodes(block)) {
                const Node& node = graph_[value];
                for (uint32_t index = 0; index < node.args.size(); ++index) {
                    const Node& root = graph_[roots[node.args[index]]];
                    if (root.op != Op::ObjectAddress) continue;
                    if (is_accessed_through(node, index) ? !is_simple(node, index) : lets_pointer_escape(node, index)) {
                        bytes_[root.immediate].clear();
                    }
                }
                if (is_accessed_through(node, 0)) accesses_.push_back(value);
            }
        }
    }

    bool is_simple(const Node& node, uint32_t argument) const {
        const Access access = memory_.access_of(node, argument);
        if (!memory_.is_always_valid(access) || access.size > kMaxCopyBytes) return false;
        if (node.op != Op::CopyMemory) return node.op != Op::FillMemory || graph_[node.args[1]].op == Op::Integer;
        return fits_in_32_bits(memory_.access_of(node, 1 - argument).offset + kMaxCopyBytes);
    }

    /// The access's first byte, if its object is being promoted.
    Byte* bytes_of(const Access& access) {
        const Node& base = graph_[access.address];
        if (base.op != Op::ObjectAddress || bytes_[base.immediate].empty()) return nullptr;
        return &bytes_[base.immediate][access.offset];
    }
    Byte* bytes_of(const Node& node, uint32_t argument) {
        return is_accessed_through(node, argument) ? bytes_of(memory_.access_of(node, argument)) : nullptr;
    }
    bool touches_promoted(const Node& node) { return bytes_of(node, 0) != nullptr || bytes_of(node, 1) != nullptr; }

    void mark_cuts(const Node& node) {
        for (const uint32_t argument : {0U, 1U}) {
            if (Byte* bytes = bytes_of(node, argument)) {
                bytes[0].starts_piece = bytes[memory_.access_of(node).size].starts_piece = true;
                bytes[0].starts_float |= node.type == Type::F64;
            }
        }
    }

    void share_cuts(const Node& node) {
        Byte* to = bytes_of(node, 0);
        Byte* from = bytes_of(node, 1);
        if (to == nullptr || from == nullptr) return;
        for (uint32_t index = 0, size = memory_.access_of(node).size; index < size; ++index) {
            to[index].starts_piece = from[index].starts_piece |= to[index].starts_piece;
            to[index].starts_float = from[index].starts_float |= to[index].starts_float;
        }
    }

    void make_pieces(std::vector<Byte>& object) {
        for (uint32_t begin = 0; begin + 1 < object.size(); begin += object[begin].piece_size) {
            uint32_t size = 1;
            while (size < 8 && begin + size + 1 < object.size() && !object[begin + size].starts_piece) ++size;
            object[begin].piece_size = static_cast<uint8_t>(std::bit_floor(size));
            object[begin].variable = variables_.add(size == 8 && object[begin].starts_float);
        }
    }

    ValueId make(Op op, Arguments args, Type type = Type::I64) {
        return graph_.create_before(current_, op, std::move(args), type);
    }
    ValueId as_kind(bool is_float, ValueId value) {
        return graph_[value].is_float == is_float ? value : make(is_float ? Op::BitsToFloat : Op::FloatToBits, {value});
    }

    /// Calls `visit(piece, its offset from the access)` for each piece that overlaps the access.
    template <typename Visitor>
    static void for_each_piece(Byte* bytes, Type type, const Visitor& visit) {
        int offset = 0;
        while (bytes[offset].piece_size == 0) --offset;
        for (; offset < static_cast<int>(size_of(type)); offset += bytes[offset].piece_size)
            visit(bytes[offset], offset);
    }
    ValueId shifted(ValueId value, int bytes) {
        return make(bytes >= 0 ? Op::Shl : Op::Shr, {as_kind(false, value), graph_.integer(std::abs(bytes) * 8)});
    }
    ValueId read_piece(const Byte& piece) { return variables_.read(graph_[current_].block, piece.variable); }

    ValueId read(const Access& access, Type type) {
        Byte* bytes = bytes_of(access);
        if (bytes == nullptr) return access_memory(Op::Load, {access.address}, access, type);
        ValueId value = graph_.integer(0);
        if (bytes->piece_size == size_of(type)) {
            value = read_piece(*bytes);
        } else {
            for_each_piece(bytes, type, [&](const Byte& piece, int offset) {
                const ValueId part =
                    make(Op::Extend, {as_kind(false, read_piece(piece))}, unsigned_type(piece.piece_size));
                value = make(Op::Or, {value, shifted(part, offset)});
            });
        }
        value = as_kind(type == Type::F64, value);
        return size_of(type) == 8 ? value : make(Op::Extend, {value}, type);
    }

    /// The bytes that are written begin and end with whole pieces.
    void write(const Access& access, Type type, ValueId value) {
        Byte* bytes = bytes_of(access);
        if (bytes == nullptr) {
            access_memory(Op::Store, {access.address, value}, access, type);
            return;
        }
        for_each_piece(bytes, type, [&](const Byte& piece, int offset) {
            const ValueId part = offset == 0 ? value : shifted(value, -offset);
            variables_.write(graph_[current_].block, piece.variable,
                             as_kind(variables_.is_float(piece.variable), part));
        });
    }

    ValueId access_memory(Op op, Arguments args, const Access& access, Type type) {
        const ValueId value = graph_.create_before(current_, op, std::move(args), type, access.offset);
        graph_[value].region = access.region;
        return value;
    }

    void rewrite(ValueId value) {
        current_ = value;
        Node& node = graph_[value];
        graph_.resolve_arguments(node);
        if (node.op == Op::Load) {
            graph_.replace(value, read(memory_.access_of(node), node.type));
            return;
        }
        if (node.op == Op::Store) {
            write(memory_.access_of(node), node.type, node.args[1]);
        } else {
            rewrite_copy_or_fill(node);
        }
        graph_.remove(value);
    }

    // Goes by the destination's pieces if it has any. Everything is read first, since the two ranges may overlap.
    void rewrite_copy_or_fill(const Node& node) {
        const Byte* pieces = bytes_of(node, 0) != nullptr ? bytes_of(node, 0) : bytes_of(node, 1);
        const auto type_at = [&](uint32_t offset) {
            return variables_.is_float(pieces[offset].variable) ? Type::F64 : plain_type(pieces[offset].piece_size);
        };
        const auto part_of = [&](uint32_t argument, uint32_t offset) {
            Access access = memory_.access_of(node, argument);
            access.offset += offset;
            return access;
        };
        std::vector<std::pair<uint32_t, ValueId>> parts;
        for (uint32_t offset = 0, size = memory_.access_of(node).size; offset < size;
             offset += pieces[offset].piece_size) {
            if (node.op == Op::CopyMemory) {
                parts.emplace_back(offset, read(part_of(1, offset), type_at(offset)));
            } else {
                const int64_t byte = graph_[node.args[1]].immediate & 0xff;
                parts.emplace_back(offset, graph_.integer(wrapping_mul(byte, 0x0101010101010101)));
            }
        }
        for (const auto& [offset, value] : parts) write(part_of(0, offset), type_at(offset), value);
    }

    Unit& unit_;
    Graph& graph_;
    MemoryModel memory_;
    Variables variables_{graph_, false};
    std::vector<std::vector<Byte>> bytes_;  // By object; empty for one that stays in memory.
    std::vector<ValueId> accesses_;
    ValueId current_ = kNone;
};

}  // namespace

bool promote_objects(Unit& unit) { return !unit.graph.objects.empty() && ObjectPromoter(unit).run(); }

}  // namespace tenon::ssa
