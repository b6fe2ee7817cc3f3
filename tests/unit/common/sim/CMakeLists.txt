millrace_tests(sim millrace_sim)
target_compile_definitions(test_sim PRIVATE MILLRACE_EXAMPLES="${PROJECT_SOURCE_DIR}/docker/scenarios")
