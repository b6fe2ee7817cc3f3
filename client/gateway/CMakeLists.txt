millrace_library(gateway PUBLIC millrace_console millrace_http millrace_transfer
                 PRIVATE millrace_connection millrace_s3)
