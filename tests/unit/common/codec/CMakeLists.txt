millrace_tests(codec millrace_codec)
