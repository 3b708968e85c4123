#include "backend_x64/support/routines.h"

namespace tenon::x64 {

FunctionCode generate_routine(Emitter& emitter, Routine routine, const RuntimeNeeds& needs) {
    const bool is_hot = routine == Routine::CopyMemory || routine == Routine::FillMemory;
    emitter.begin(Symbol::of(routine), is_hot ? 16 : 1);
    switch (routine) {
    case Routine::Start: write_start(emitter, needs); break;
    case Routine::CopyMemory: write_copy_memory(emitter); break;
    case Routine::FillMemory: write_fill_memory(emitter); break;
    case Routine::Trap: write_trap(emitter); break;
    case Routine::SignalHandler: write_signal_handler(emitter, needs); break;
    case Routine::FindSite: write_find_site(emitter); break;
    case Routine::ReportTrap: write_report_trap(emitter); break;
    case Routine::ReadNumber: write_read_number(emitter); break;
    case Routine::AppendText: write_append_text(emitter); break;
    case Routine::AppendPosition: write_append_position(emitter); break;
    case Routine::WriteMessage: write_write_message(emitter); break;
    case Routine::Die: write_die(emitter); break;
    case Routine::Backtrace: write_backtrace(emitter); break;
    }
    return emitter.finish();
}

void write_system_call(Emitter& out, int number) {
    out.emit(Inst::kIdMov, x86::eax, Imm(number));
    out.emit(Inst::kIdSyscall);
}

}  // namespace tenon::x64
