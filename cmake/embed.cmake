# sherwood_embed(TARGET FILE...) lets the target's sources hold text files as constants:
#
#   constexpr std::string_view kScript =
#   #include <embedded/page.js.inc>
#       ;
#
# The includes are written while configuring, so that clang-tidy needs no build. A change to a file
# configures again.
function(sherwood_embed target)
  foreach(path IN LISTS ARGN)
    cmake_path(ABSOLUTE_PATH path)
    cmake_path(GET path FILENAME name)
    file(READ ${path} text)
    string(LENGTH "${text}" bytes)
    file(CONFIGURE OUTPUT embedded/${name}.inc @ONLY
         CONTENT "std::string_view(R\"embedded(@text@)embedded\", @bytes@)\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  endforeach()
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()
