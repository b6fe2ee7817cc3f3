millrace_tests(model millrace_model)
