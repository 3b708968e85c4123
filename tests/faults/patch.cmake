# A script: writes to COPY the file ROOT/FILE with the faults of faults.cmake planted in it.
file(READ ${ROOT}/${FILE} text)

function(plant name file original faulty)
    if(NOT file STREQUAL FILE)
        return()
    endif()
    string(FIND "${text}" "${original}" first)
    string(FIND "${text}" "${original}" last REVERSE)
    if(first EQUAL -1 OR NOT first EQUAL last)
        message(FATAL_ERROR "The fault '${name}' needs this text exactly once in ${file}:\n  ${original}\n"
                            "Bring its entry in tests/faults/faults.cmake up to date.")
    endif()
    string(REPLACE "FAULT" "is_planted(\"${name}\")" faulty "${faulty}")
    string(REPLACE "${original}" "${faulty}" text "${text}")
    set(text "${text}" PARENT_SCOPE)
endfunction()
include(${CMAKE_CURRENT_LIST_DIR}/faults.cmake)

file(WRITE ${COPY} "#include <cstdlib>
#include <cstring>
static bool is_planted(const char* name) {
    static const char* const chosen = std::getenv(\"TENON_FAULT\");
    return chosen != nullptr && std::strcmp(chosen, name) == 0;
}
#line 1 \"${FILE}\"
${text}")
