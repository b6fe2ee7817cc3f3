add_library(millrace-test-preload MODULE preload.cc)
target_link_libraries(millrace-test-preload PRIVATE ${CMAKE_DL_LIBS})
