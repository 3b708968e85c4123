// The `tenon` command. All of it is in a library, so that tests can link a variant; start reading at commands.cpp.
#include "tools/cli/commands.h"

int main(int argc, char** argv) { tenon::cli::run_command_line(argc, argv); }
