millrace_library(gateway PUBLIC millrace_console millrace_dash millrace_http millrace_storage
                 PRIVATE millrace_connection millrace_mp4 millrace_player millrace_s3)
