millrace_library(ingest PUBLIC millrace_base PRIVATE Boost::json PkgConfig::pugixml)
