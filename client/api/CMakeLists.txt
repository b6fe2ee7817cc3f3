millrace_library(client PUBLIC millrace_base
                 PRIVATE millrace_ingest millrace_connection millrace_player millrace_storage)
