millrace_library(cli PUBLIC millrace_console PRIVATE millrace_client millrace_http_player
                 millrace_ingest millrace_launcher
                 millrace_storage millrace_topology)
add_executable(millrace main.cc)
target_link_libraries(millrace PRIVATE millrace_cli millrace_gateway millrace_load
                      millrace_pooling millrace_sites millrace_study)
