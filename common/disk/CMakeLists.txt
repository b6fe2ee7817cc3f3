millrace_library(disk PUBLIC millrace_base PkgConfig::rocksdb PRIVATE millrace_codec)
