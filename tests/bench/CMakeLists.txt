millrace_subfolders()
millrace_library(bench PUBLIC millrace_bench_scorecard millrace_test_cluster_support millrace_console
                 PRIVATE millrace_chunkserver millrace_disk millrace_fleet millrace_launcher
                         millrace_loss_network millrace_model millrace_report)
target_compile_options(millrace_bench PRIVATE -O0)  # It only starts things and holds the watch.
target_compile_definitions(millrace_bench PRIVATE MILLRACE_BENCH_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
add_executable(millrace-bench main.cc)
set_target_properties(millrace-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(millrace-bench PRIVATE millrace_bench millrace_bench_links millrace_bench_speed)
