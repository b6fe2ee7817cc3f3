millrace_tests(pooling millrace_pooling millrace_sim)
target_compile_definitions(test_pooling PRIVATE MILLRACE_EXAMPLES="${PROJECT_SOURCE_DIR}/docker/scenarios")
