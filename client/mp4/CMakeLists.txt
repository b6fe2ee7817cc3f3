millrace_library(mp4 PUBLIC millrace_base)
