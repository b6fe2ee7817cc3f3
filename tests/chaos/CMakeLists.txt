millrace_library(chaos PUBLIC millrace_test_cluster_support millrace_client millrace_launcher
                              millrace_program)
target_compile_options(millrace_chaos PRIVATE -O0)
add_executable(millrace-chaos main.cc)
set_target_properties(millrace-chaos PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(millrace-chaos PRIVATE millrace_chaos)

add_test(NAME chaos.AShortRunLosesNothing COMMAND millrace-chaos --faults 30 --seed 1)
set_tests_properties(chaos.AShortRunLosesNothing PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900)
add_test(NAME chaos.NorDoesOneWithSeveralCoordinators
         COMMAND millrace-chaos --faults 13 --seed 1 --coordinators 3)
set_tests_properties(chaos.NorDoesOneWithSeveralCoordinators PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900)
