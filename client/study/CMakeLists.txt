millrace_library(study PUBLIC millrace_console millrace_report millrace_sim
                 PRIVATE millrace_connection)
