# A project outside Tenon that uses it in one of the two ways of docs/install.md.
cmake_minimum_required(VERSION 3.22)
project(Consumer LANGUAGES CXX)

if(TENON_GIT_URL)
    include(FetchContent)
    FetchContent_Declare(Tenon GIT_REPOSITORY ${TENON_GIT_URL} GIT_TAG main)
    FetchContent_MakeAvailable(Tenon)
else()
    find_package(Tenon 0.1 REQUIRED)
    add_custom_target(hello ALL COMMAND Tenon::tenon build ${CMAKE_CURRENT_SOURCE_DIR}/hello.tn -o hello)
endif()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE Tenon::Tenon)
