# Compiles the sources of each folder as one file, which reads the headers once and not a dozen times. Two files that
# give the same name to something private cannot share one, so the later of them starts or joins another.

# The names that `source` defines in its unnamed namespaces. It relies on clang-format starting each at the margin, or
# one step in for an enumerator. A clash that it misses is a compile error, which renaming either side mends.
function(tenon_private_names source result)
    file(READ ${source} text)
    string(REGEX REPLACE "[][;]" "=" text "${text}")  # These have a meaning in CMake's lists.
    string(REPLACE "\n}  // namespace\n" "\n;" pieces "${text}")
    set(names "")
    foreach(piece IN LISTS pieces)
        if(piece MATCHES "\nnamespace {(\n.*)")
            string(REGEX MATCHALL "\n([a-zA-Z=]|    k[A-Z])[^\n]*" definitions "${CMAKE_MATCH_1}")
            foreach(definition IN LISTS definitions)
                if(definition MATCHES "[ *&]([A-Za-z_][A-Za-z_0-9]*)( final)?( ?[=({,]| :)")
                    list(APPEND names ${CMAKE_MATCH_1})
                endif()
            endforeach()
        endif()
    endforeach()
    set(${result} ${names} PARENT_SCOPE)
endfunction()

function(tenon_join_sources target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    # GCC takes a source that another includes for a header, and warns of the private types in it.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "\\.cpp$")
    foreach(source IN LISTS sources)
        cmake_path(GET source PARENT_PATH folder)
        cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
        string(MAKE_C_IDENTIFIER "${folder}" group)
        tenon_private_names(${source} names)
        list(JOIN names "|" any_name)
        while(names AND "${names_in_${group}}" MATCHES " (${any_name}) ")
            string(APPEND group "_more")
        endwhile()
        list(JOIN names " " spaced_names)
        string(APPEND names_in_${group} ", ${spaced_names} ,")
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endforeach()
endfunction()

# Leaves `file`, a path from the top of the checkout, an object of its own, so that a test can link another instead.
function(tenon_keep_apart file)
    string(REGEX MATCH "^[^/]+" folder ${file})
    set_source_files_properties(${PROJECT_SOURCE_DIR}/${file} TARGET_DIRECTORY tenon_${folder}
                                PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
