# The planted faults: plant(NAME FILE ORIGINAL FAULTY) replaces text that FILE holds exactly once. In the replacement,
# FAULT is true when the environment variable TENON_FAULT is NAME. test_faults.py says where each must be placed.

plant(wrong-fold vm_ir/ssa/fold.cpp
      [[case Op::Xor: return left ^ right;]]
      [[case Op::Xor: return FAULT ? left | right : left ^ right;]])

plant(missed-overlap vm_ir/ssa/memory.cpp
      [[low.offset + low.size <= high.offset]]
      [[low.offset + (FAULT ? 1 : low.size) <= high.offset]])

plant(wrong-rounding vm_ir/ssa/passes/expand_division.cpp
      [[sign = with(Op::Sar, dividend, 63)]]
      [[sign = with(FAULT ? Op::Shr : Op::Sar, dividend, 63)]])

plant(wrong-accumulator vm_ir/ssa/passes/tail_recursion.cpp
      [[op == Op::Xor) return 0;]]
      [[op == Op::Xor) return FAULT ? 1 : 0;]])

plant(lost-iteration vm_ir/ssa/passes/unroll_fully.cpp
      [[)) return trips;]]
      [[)) return FAULT && trips > 1 ? trips - 1 : trips;]])

plant(lost-bounds-check vm_ir/ssa/passes/propagate_ranges.cpp
      [[decide(node.args[0], Condition::Lt, Type::U64,]]
      [[decide(node.args[0], FAULT ? Condition::Le : Condition::Lt, Type::U64,]])

plant(wrong-condition-code backend_x64/optimised/select_control.cpp
      [[CondCode::kBE : CondCode::kLE;]]
      [[CondCode::kBE : FAULT ? CondCode::kL : CondCode::kLE;]])

plant(clobbered-register backend_x64/optimised/select_arithmetic.cpp
      [[set_of(kRax, kRdx)]]
      [[FAULT ? set_of(kRax) : set_of(kRax, kRdx)]])

plant(wrong-scan-direction backend_x64/baseline/arithmetic.cpp
      [[leading ? Inst::kIdBsr]]
      [[leading && !FAULT ? Inst::kIdBsr]])

plant(broken-move-cycle backend_x64/optimised/parallel_moves.cpp
      [[{pending_[index], is_general,]]
      [[{pending_[index], is_general && !FAULT,]])

# These two give no wrong code: the compiler never finishes.
plant(crash vm_ir/ssa/fold.cpp
      [[case Op::Rotl: return rotate_left(]]
      [[case Op::Rotl: if (FAULT) __builtin_trap(); return rotate_left(]])

plant(hang vm_ir/ssa/fold.cpp
      [[case Op::Popcount: return std::popcount(bits);]]
      [[case Op::Popcount: for (volatile bool spins = FAULT; spins;) {} return std::popcount(bits);]])
