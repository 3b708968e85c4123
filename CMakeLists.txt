cmake_minimum_required(VERSION 3.22)
project(Tenon VERSION 0.1.0 LANGUAGES CXX DESCRIPTION "Ahead-of-time compiler to small, fast Linux executables")

# A project that takes Tenon in through FetchContent gets only the libraries, unless it asks for more.
option(TENON_BUILD_COMMAND "Build the tenon command" ${PROJECT_IS_TOP_LEVEL})
option(TENON_BUILD_TESTS "Build the tests, which need the command" ${PROJECT_IS_TOP_LEVEL})
option(TENON_WERROR "Treat compiler warnings as errors" OFF)
option(TENON_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
# A compiler cache does better with small files.
string(COMPARE EQUAL "${CMAKE_CXX_COMPILER_LAUNCHER}" "" uncached)
option(TENON_JOIN_SOURCES "Compile each folder as one file: quicker from scratch, slower after an edit" ${uncached})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(TENON_SANITIZE)
    # Line tables are all that a report needs, and full debug information is slow to compile.
    string(APPEND CMAKE_CXX_FLAGS " -fsanitize=address,undefined -fno-sanitize-recover=all -Og -g1")
endif()

include(tools/cmake/Dependencies.cmake)
include(tools/cmake/Libraries.cmake)

add_subdirectory(vm_ir)
add_subdirectory(frontend)
add_subdirectory(backend_x64)
add_subdirectory(runtime)

add_library(tenon_libraries INTERFACE)
add_library(Tenon::Tenon ALIAS tenon_libraries)
set_target_properties(tenon_libraries PROPERTIES EXPORT_NAME Tenon)
target_link_libraries(tenon_libraries INTERFACE tenon_frontend tenon_backend_x64 tenon_runtime tenon_vm_ir)

if(TENON_BUILD_COMMAND)
    add_subdirectory(tools)
    if(TENON_BUILD_TESTS)
        enable_testing()
        add_subdirectory(tests)
    endif()
endif()
if(PROJECT_IS_TOP_LEVEL)
    include(tools/cmake/Install.cmake)
endif()
