# What `cmake --install` and CPack deliver. The headers listed here are the public C++ interface; all others may change.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(public_headers
    backend_x64/compile.h
    frontend/compile_source.h
    frontend/lva/compile_lva.h
    runtime/interpreter/interpreter.h
    runtime/standard_library.h
    vm_ir/builder.h
    vm_ir/bytecode.h
    vm_ir/condition.h
    vm_ir/diagnostic.h
    vm_ir/instruction.h
    vm_ir/module.h
    vm_ir/opcode.h
    vm_ir/source.h
    vm_ir/source_text.h
    vm_ir/ssa/options.h
    vm_ir/support/concat.h
    vm_ir/support/index_table.h
    vm_ir/text_format.h
    vm_ir/trap.h
    vm_ir/type.h
    vm_ir/verifier.h)
foreach(header IN LISTS public_headers)
    cmake_path(GET header PARENT_PATH folder)
    install(FILES ${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/tenon/${folder})
endforeach()

install(TARGETS tenon_libraries tenon_vm_ir tenon_frontend tenon_backend_x64 tenon_runtime
        EXPORT TenonTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/tenon)
if(TENON_BUILD_COMMAND)
    install(TARGETS tenon EXPORT TenonTargets)
    install(FILES tools/packaging/tenon.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    install(FILES tools/packaging/tenon.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
            RENAME tenon)
    install(DIRECTORY tools/editors DESTINATION ${CMAKE_INSTALL_DATADIR}/tenon)
endif()
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/tenon)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Tenon)
install(EXPORT TenonTargets NAMESPACE Tenon:: DESTINATION ${package_folder})
write_basic_package_version_file(TenonConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES tools/packaging/TenonConfig.cmake ${PROJECT_BINARY_DIR}/TenonConfigVersion.cmake
        DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME tenon)
set(CPACK_PACKAGE_CONTACT "The Tenon project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "The tenon command, which needs no assembler, linker or C library,
and the C++ libraries and CMake package that embed its back end.")
# The command is static and depends on nothing. Only a program that links the libraries needs asmjit.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS libasmjit-dev)
include(CPack)
