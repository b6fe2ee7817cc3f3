add_library(millrace-test-preload MODULE preload.cc)
target_link_libraries(millrace-test-preload PRIVATE ${CMAKE_DL_LIBS})
# It is also loaded into the system's own programs, which have no sanitizer's runtime.
target_compile_options(millrace-test-preload PRIVATE -fno-sanitize=all)
target_link_options(millrace-test-preload PRIVATE -fno-sanitize=all)
