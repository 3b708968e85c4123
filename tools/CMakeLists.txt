file(GLOB_RECURSE sources CONFIGURE_DEPENDS cli/*.cpp crosscheck/*.cpp fuzz/*.cpp reduce/*.cpp html/*.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/cli/main.cpp)
tenon_library_from(tools ${sources})
target_link_libraries(tenon_tools PUBLIC Tenon::Tenon Threads::Threads)
include(html/embed.cmake)
set_source_files_properties(cli/arguments.cpp PROPERTIES COMPILE_DEFINITIONS TENON_VERSION="${PROJECT_VERSION}")
# Header-only, since Debian has no static fmt.
set_source_files_properties(cli/log.cpp PROPERTIES COMPILE_DEFINITIONS FMT_HEADER_ONLY)
# Joined with others, its `operator new` would be inlined into them.
set_source_files_properties(cli/heap.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    set_source_files_properties(cli/heap.cpp cli/process.cpp PROPERTIES COMPILE_DEFINITIONS TENON_SANITIZED)
endif()

# Makes `target` a tenon command, at the top of the build folder. Further arguments are sources to add to it.
function(tenon_command target)
    add_executable(${target} ${PROJECT_SOURCE_DIR}/tools/cli/main.cpp ${ARGN})
    tenon_compile_settings(${target})
    target_link_libraries(${target} PRIVATE tenon_tools)
    set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    # Loading shared libraries would take longer than compiling a small program. The sanitizers need them.
    if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
        target_link_options(${target} PRIVATE -static)
    endif()
endfunction()

tenon_command(tenon)

add_subdirectory(libfuzzer)
