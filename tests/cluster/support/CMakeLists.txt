millrace_library(test_cluster_support PUBLIC millrace_test_support Boost::json
                 PRIVATE millrace_launcher)
target_compile_options(millrace_test_cluster_support PRIVATE -O0)
target_compile_definitions(millrace_test_cluster_support PRIVATE
                           MILLRACE_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
add_dependencies(millrace_test_cluster_support programs)

add_library(millrace_sync_hook MODULE hang/sync_hook.cc)
add_dependencies(millrace_test_cluster_support millrace_sync_hook)
target_compile_definitions(millrace_test_cluster_support
                           PRIVATE MILLRACE_SYNC_HOOK="$<TARGET_FILE:millrace_sync_hook>")
