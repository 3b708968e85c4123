include(${CMAKE_CURRENT_LIST_DIR}/JoinSources.cmake)

# The language level and warnings of every target.
function(tenon_compile_settings target)
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -Wno-missing-field-initializers
                                             $<$<BOOL:${TENON_WERROR}>:-Werror>)
endfunction()

# Makes the library tenon_FOLDER from the given sources. Its include path holds a link to the current folder and nothing
# else, so including a header of a library that it does not link fails to build.
function(tenon_library_from folder)
    set(include_root ${PROJECT_BINARY_DIR}/include/${folder})
    file(MAKE_DIRECTORY ${include_root})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${include_root}/${folder} SYMBOLIC)

    add_library(tenon_${folder} STATIC ${ARGN})
    add_library(Tenon::${folder} ALIAS tenon_${folder})
    set_target_properties(tenon_${folder} PROPERTIES EXPORT_NAME ${folder})
    target_include_directories(tenon_${folder} PUBLIC $<BUILD_INTERFACE:${include_root}>)
    tenon_compile_settings(tenon_${folder})
    if(TENON_JOIN_SOURCES)
        tenon_join_sources(tenon_${folder})
    endif()
endfunction()

# The same, from every source file under the current folder and any others that are given.
function(tenon_library folder)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
    tenon_library_from(${folder} ${sources} ${ARGN})
endfunction()
