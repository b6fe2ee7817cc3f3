millrace_tests(study millrace_study)
target_compile_definitions(test_study PRIVATE MILLRACE_EXAMPLES="${PROJECT_SOURCE_DIR}/docker/scenarios")
