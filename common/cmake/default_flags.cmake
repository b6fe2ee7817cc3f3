# The flags of a Release build, unless the user gives others. Line tables are enough for stack traces
# and profiles, and cost far less time than full debug information.
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  set(CMAKE_CXX_FLAGS_RELEASE_INIT "-O2 -gline-tables-only -fdebug-default-version=4")
else()
  set(CMAKE_CXX_FLAGS_RELEASE_INIT "-O2 -g1")
endif()
