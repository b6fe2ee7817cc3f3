millrace_library(net PUBLIC millrace_base Boost::headers PRIVATE OpenSSL::SSL)
# It needs the kernel's own tcp_info, which clashes with the C library's that Asio includes.
set_source_files_properties(tcp_state.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
