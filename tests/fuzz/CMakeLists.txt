# The fuzzer links the same libraries as the programs. `./run fuzz` builds those again, instrumented,
# in a folder of its own. In an ordinary build the fuzzer can only replay a corpus.
millrace_library(fuzz_targets PUBLIC millrace_base
                 PRIVATE millrace_gateway millrace_http_player
                         millrace_ingest millrace_s3 millrace_sim millrace_topology)
target_compile_options(millrace_fuzz_targets PRIVATE -O0)
add_subdirectory(examples)

if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  add_executable(millrace-fuzz EXCLUDE_FROM_ALL main.cc)
  target_compile_options(millrace-fuzz PRIVATE -fsanitize=fuzzer)
  target_link_options(millrace-fuzz PRIVATE -fsanitize=fuzzer)
  target_link_libraries(millrace-fuzz PRIVATE millrace_fuzz_targets)
endif()
