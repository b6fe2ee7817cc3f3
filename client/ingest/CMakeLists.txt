millrace_library(ingest PUBLIC millrace_hls PRIVATE Boost::json PkgConfig::pugixml)
