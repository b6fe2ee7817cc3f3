millrace_tests(s3 millrace_s3)
