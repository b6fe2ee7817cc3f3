millrace_library(load PUBLIC millrace_console
                 PRIVATE millrace_launcher millrace_player millrace_storage millrace_study)
