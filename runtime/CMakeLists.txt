# Turns each runtime/std/NAME.tn into a row of the table in standard_library.cpp.
file(GLOB library_modules CONFIGURE_DEPENDS std/*.tn)
set(embedded ${CMAKE_CURRENT_BINARY_DIR}/standard_library_modules.inc)
# The list is a dependency too, so that removing a module is noticed.
file(CONFIGURE OUTPUT library_modules.txt CONTENT "${library_modules}")
add_custom_command(
    OUTPUT ${embedded}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/std -DOUTPUT=${embedded}
            -P ${CMAKE_CURRENT_SOURCE_DIR}/standard_library.cmake
    DEPENDS ${library_modules} standard_library.cmake ${CMAKE_CURRENT_BINARY_DIR}/library_modules.txt
    COMMENT "Embedding the standard library"
    VERBATIM)

tenon_library(runtime ${embedded})
target_include_directories(tenon_runtime PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(tenon_runtime PUBLIC tenon_vm_ir)

# The handlers go from one to the next by tail calls, which need these whatever the build type.
set_source_files_properties(interpreter/handlers.cpp PROPERTIES COMPILE_OPTIONS
                            "-O2;-foptimize-sibling-calls;-fno-stack-protector;-fno-math-errno")
