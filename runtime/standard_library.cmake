# Writes to OUTPUT one `{"NAME", "TEXT"sv},` for each NAME.tn in FOLDER. Every byte is escaped, so any text is safe.
file(GLOB paths ${FOLDER}/*.tn)
set(rows "")
foreach(path IN LISTS paths)
    get_filename_component(name ${path} NAME_WLE)
    file(READ ${path} digits HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${digits}")
    string(APPEND rows "{\"${name}\", \"${escaped}\"sv},\n")
    list(APPEND names ${name})
endforeach()
# The row with no name lists the others.
list(JOIN names " " names)
string(APPEND rows "{\"\", \"${names}\"sv},\n")
file(WRITE ${OUTPUT} "${rows}")
