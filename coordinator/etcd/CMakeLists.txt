millrace_library(etcd PUBLIC millrace_http millrace_program PRIVATE Boost::json)
