millrace_library(hls PUBLIC millrace_base PRIVATE Boost::json)
