# Nothing that was released may change its name. See CONTRIBUTING.md.
millrace_tests(released millrace_client millrace_policy)

add_test(NAME released.TheProgramsStillHaveEveryName
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/names_test.sh ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
