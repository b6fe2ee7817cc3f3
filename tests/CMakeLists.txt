find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# GCC warns of the `else` inside GoogleTest's macros after an `if` without braces. It and newer clang
# warn of members that a designated initializer leaves at their defaults.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  add_compile_options(-Wno-dangling-else -Wno-missing-field-initializers)
elseif(CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 18)
  add_compile_options(-Wno-missing-field-initializers)
endif()

# Makes every .cc file in the current folder the test program test_<name>.
function(millrace_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(test_${name} ${sources})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  # Unoptimized: tests spend their time in the libraries, and compile twice as fast this way.
  target_compile_options(test_${name} PRIVATE -O0)
  target_link_libraries(test_${name} PRIVATE millrace_test_support GTest::gmock_main ${ARGN})
  gtest_discover_tests(test_${name}
    TEST_PREFIX ${name}.
    DISCOVERY_TIMEOUT 60
    PROPERTIES ENVIRONMENT RC_PARAMS=seed=1)
endfunction()

millrace_subfolders()
