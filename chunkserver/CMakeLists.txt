millrace_library(chunkserver PUBLIC millrace_transfer millrace_flags millrace_http
                 PRIVATE millrace_disk)
add_executable(millrace-chunkserver main.cc)
target_link_libraries(millrace-chunkserver PRIVATE millrace_chunkserver)
