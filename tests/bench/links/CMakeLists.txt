millrace_library(bench_links PUBLIC millrace_bench_scorecard
                 PRIVATE millrace_test_cluster_support millrace_http)
target_compile_options(millrace_bench_links PRIVATE -O1)
