millrace_tests(http_player millrace_http_player rapidcheck PkgConfig::zlib)
