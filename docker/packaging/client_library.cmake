# Installs the client library as Millrace::client. It is one archive of all the folders that it is
# made of, so that how we divide the code is no part of the interface.

# Adds `target`, and those of our libraries that it links, to the list `parts`.
function(millrace_collect_parts target)
  if(target MATCHES "^millrace_" AND NOT target IN_LIST parts)
    list(APPEND parts ${target})
    get_target_property(linked ${target} LINK_LIBRARIES)
    foreach(library IN LISTS linked)
      millrace_collect_parts(${library})
    endforeach()
    set(parts ${parts} PARENT_SCOPE)
  endif()
endfunction()

set(parts "")
millrace_collect_parts(millrace_client)
list(TRANSFORM parts REPLACE ".+" "$<TARGET_OBJECTS:\\0>")
add_library(millrace-client STATIC ${parts})
set_target_properties(millrace-client PROPERTIES LINKER_LANGUAGE CXX)
add_dependencies(programs millrace-client)
install(TARGETS millrace-client ARCHIVE DESTINATION lib)

foreach(header client/api/client.h client/api/types.h
               common/base/check.h common/base/code.h common/base/result.h common/base/units.h)
  cmake_path(GET header PARENT_PATH folder)
  install(FILES ${PROJECT_SOURCE_DIR}/${header} DESTINATION include/millrace/${folder})
endforeach()

# The shared libraries that the archive needs are among those of the command line, which links it.
install(CODE "
  execute_process(COMMAND \"${CMAKE_OBJDUMP}\" -p \"$<TARGET_FILE:millrace>\"
                  OUTPUT_VARIABLE headers COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL \"NEEDED +lib[^\\n]+\" needed \"\${headers}\")
  list(FILTER needed EXCLUDE REGEX \" lib(c|m|gcc_s|stdc..)[.]so\")
  list(FILTER needed EXCLUDE REGEX \" lib(Cbc|Cgl|Clp|Coin|Osi)\")  # For planning only.
  list(TRANSFORM needed REPLACE \"NEEDED +\" -l:)
  configure_file(\"${CMAKE_CURRENT_SOURCE_DIR}/MillraceConfig.cmake.in\"
                 \"${CMAKE_CURRENT_BINARY_DIR}/MillraceConfig.cmake\" @ONLY)
  if(CMAKE_INSTALL_DO_STRIP)
    execute_process(COMMAND \"${CMAKE_STRIP}\" --strip-debug
                            \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/lib/libmillrace-client.a\"
                    COMMAND_ERROR_IS_FATAL ANY)
  endif()")

include(CMakePackageConfigHelpers)
write_basic_package_version_file(MillraceConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/MillraceConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/MillraceConfigVersion.cmake
        DESTINATION lib/cmake/Millrace)
