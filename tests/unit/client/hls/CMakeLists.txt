millrace_tests(hls millrace_hls)
