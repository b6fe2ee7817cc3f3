millrace_subfolders()
