millrace_library(ingest PUBLIC millrace_hls millrace_mp4 PRIVATE Boost::json PkgConfig::pugixml)
