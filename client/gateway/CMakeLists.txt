millrace_library(gateway PUBLIC millrace_console millrace_http millrace_storage
                 PRIVATE millrace_connection millrace_player)
