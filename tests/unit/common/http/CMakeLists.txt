millrace_tests(http millrace_http)
