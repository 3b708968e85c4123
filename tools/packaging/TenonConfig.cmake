# What `find_package(Tenon)` reads. docs/install.md lists the targets.
include(CMakeFindDependencyMacro)
find_dependency(Threads)

find_package(asmjit CONFIG QUIET)
if(NOT asmjit_FOUND)
    set(Tenon_FOUND FALSE)
    set(Tenon_NOT_FOUND_MESSAGE "Tenon's libraries need asmjit. On Debian or Ubuntu, install libasmjit-dev.")
    return()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/TenonTargets.cmake)
