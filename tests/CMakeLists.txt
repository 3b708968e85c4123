file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS *_test.cpp)
if(unit_tests)
    add_executable(tenon_unit_tests ${unit_tests})
    tenon_compile_settings(tenon_unit_tests)
    target_link_libraries(tenon_unit_tests PRIVATE tenon_tools GTest::gtest_main)
    target_include_directories(tenon_unit_tests PRIVATE ${PROJECT_SOURCE_DIR})
    target_compile_definitions(tenon_unit_tests PRIVATE TENON_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
    # Optimising the expansions of GoogleTest's macros takes far longer than running them.
    target_compile_options(tenon_unit_tests PRIVATE -O0)
    set_target_properties(tenon_unit_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    add_test(NAME units COMMAND tenon_unit_tests)
endif()

add_test(NAME programs_and_commands COMMAND /usr/bin/python3 -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(programs_and_commands PROPERTIES ENVIRONMENT TENON=$<TARGET_FILE:tenon>)

add_subdirectory(faults)
