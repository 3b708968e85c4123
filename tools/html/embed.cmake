# Gives page.cpp the page's markup, style and script as the string constants kHtml, kCss and kJs.
function(tenon_embed_page_assets target)
    set(text "")
    foreach(kind Html Css Js)
        string(TOLOWER ${kind} extension)
        set(file ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/page.${extension})
        set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
        file(READ ${file} content)
        string(APPEND text "constexpr std::string_view k${kind} = R\"asset(${content})asset\";\n")
    endforeach()
    # Going through a copy leaves the file's time alone when nothing has changed.
    set(output ${CMAKE_CURRENT_BINARY_DIR}/html/page_assets.inc)
    file(WRITE ${output}.new "${text}")
    file(COPY_FILE ${output}.new ${output} ONLY_IF_DIFFERENT)
    target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/html)
endfunction()

tenon_embed_page_assets(tenon_tools)
