millrace_tests(rpc millrace_rpc)
