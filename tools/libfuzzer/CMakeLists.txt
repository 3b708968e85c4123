# Only the build that tools/libfuzzer/run configures has these targets.
if(NOT CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
    return()
endif()

add_library(fuzz_pipeline OBJECT pipeline.cpp)
tenon_compile_settings(fuzz_pipeline)
target_include_directories(fuzz_pipeline PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(fuzz_pipeline PUBLIC Tenon::Tenon)

foreach(format tn tir tbc lva)
    add_executable(fuzz_${format} ${format}.cpp)
    tenon_compile_settings(fuzz_${format})
    target_link_libraries(fuzz_${format} PRIVATE fuzz_pipeline)
    target_link_options(fuzz_${format} PRIVATE -fsanitize=fuzzer)
    set_target_properties(fuzz_${format} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endforeach()
