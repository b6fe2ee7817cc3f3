# Puts every source file into compile_commands.json, where clangd and other editors look for it.
#
# A unity build lists only its unity files there. So each target gets a twin, <target>.files, that
# has the same sources and flags but no unity build. A twin is compiled only when asked for by name.
function(millrace_list_each_file folder)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(exported ${target} EXPORT_COMPILE_COMMANDS)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "\\.cc$")
    if(NOT exported OR NOT sources)
      continue()
    endif()
    list(TRANSFORM sources PREPEND ${folder}/ REGEX "^[^/]")
    add_library(${target}.files OBJECT EXCLUDE_FROM_ALL ${sources})
    set_target_properties(${target}.files PROPERTIES UNITY_BUILD OFF)
    foreach(property COMPILE_DEFINITIONS COMPILE_OPTIONS INCLUDE_DIRECTORIES)
      set_property(TARGET ${target}.files PROPERTY ${property} $<TARGET_PROPERTY:${target},${property}>)
    endforeach()
    target_include_directories(${target}.files SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated/proto)
  endforeach()

  get_directory_property(subfolders DIRECTORY ${folder} SUBDIRECTORIES)
  foreach(subfolder IN LISTS subfolders)
    millrace_list_each_file(${subfolder})
  endforeach()
endfunction()

if(CMAKE_UNITY_BUILD)
  millrace_list_each_file(${PROJECT_SOURCE_DIR})
endif()
