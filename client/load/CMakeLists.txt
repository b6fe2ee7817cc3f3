millrace_library(load PUBLIC millrace_console
                 PRIVATE millrace_http_player millrace_ingest millrace_launcher millrace_player
                         millrace_storage millrace_study)
