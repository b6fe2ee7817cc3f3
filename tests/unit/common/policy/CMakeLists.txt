millrace_tests(policy millrace_policy)
millrace_subfolders()
