# Finds the system's packages, and names all that are missing in one message.
find_package(Threads REQUIRED)

set(missing_packages "")
macro(tenon_need package debian_package)
    find_package(${package} CONFIG QUIET)
    if(NOT ${package}_FOUND)
        string(APPEND missing_packages " ${debian_package}")
    endif()
endmacro()

tenon_need(asmjit libasmjit-dev)
if(TENON_BUILD_COMMAND)
    tenon_need(CLI11 libcli11-dev)
    tenon_need(spdlog libspdlog-dev)
    if(TENON_BUILD_TESTS)
        tenon_need(GTest libgtest-dev)
    endif()
endif()

if(missing_packages)
    message(FATAL_ERROR "Tenon needs packages that are not installed. On Debian or Ubuntu:\n"
                        "  sudo apt-get install${missing_packages}\n")
endif()
