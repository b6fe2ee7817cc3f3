millrace_library(s3 PUBLIC millrace_connection millrace_http millrace_storage
                 PRIVATE OpenSSL::Crypto PkgConfig::pugixml PkgConfig::zlib)
