// The run-time support: a few routines in machine code, written with the same emitter as the program.
//
// Traps cost nothing until they fire. The linker lists every place that can trap in a table; a signal handler, or the
// routine that explicit traps call, looks its address up there, and the report is made from what it finds.
#pragma once

#include <cstdint>

#include "backend_x64/emitter/emitter.h"

namespace tenon::x64 {

/// What the reachable functions ask of the start-up code.
struct RuntimeNeeds {
    bool arguments = false;
    bool large_stack = false;
    bool signal_handler = false;
};

FunctionCode generate_routine(Emitter& emitter, Routine routine, const RuntimeNeeds& needs);

// The bodies, by file.

// start.cpp
void write_start(Emitter& out, const RuntimeNeeds& needs);

// memory_routines.cpp
void write_copy_memory(Emitter& out);
void write_fill_memory(Emitter& out);

// trap_routines.cpp
void write_trap(Emitter& out);
void write_signal_handler(Emitter& out, const RuntimeNeeds& needs);
void write_find_site(Emitter& out);
void write_report_trap(Emitter& out);
void write_read_number(Emitter& out);
void write_append_text(Emitter& out);
void write_append_position(Emitter& out);
void write_write_message(Emitter& out);
void write_die(Emitter& out);
void write_backtrace(Emitter& out);

/// With the arguments already in their registers.
void write_system_call(Emitter& out, int number);

}  // namespace tenon::x64
