millrace_library(connection PUBLIC millrace_cluster Boost::json)
