# The manual's commands take minutes, so `./run manual-test` runs those.
add_test(NAME manual.TheReferenceHasEveryName
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/reference_test.sh ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
