millrace_library(records PUBLIC millrace_codec millrace_policy millrace_rpc Boost::json)
