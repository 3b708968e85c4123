# Builds tenon-faulty: the command, but with patched copies of the files that faults.cmake names. Their objects come
# before the libraries on the link line, so the linker never takes the originals.
function(plant name file original faulty)
    set(patched_files ${patched_files} ${file} PARENT_SCOPE)
endfunction()
include(faults.cmake)
list(REMOVE_DUPLICATES patched_files)

foreach(file ${patched_files})
    set(copy ${CMAKE_CURRENT_BINARY_DIR}/${file})
    add_custom_command(
        OUTPUT ${copy}
        COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DFILE=${file} -DCOPY=${copy}
                -P ${CMAKE_CURRENT_SOURCE_DIR}/patch.cmake
        DEPENDS ${PROJECT_SOURCE_DIR}/${file} faults.cmake patch.cmake
        COMMENT "Planting faults in a copy of ${file}"
        VERBATIM)
    list(APPEND copies ${copy})
    tenon_keep_apart(${file})
endforeach()

tenon_command(tenon-faulty ${copies})
