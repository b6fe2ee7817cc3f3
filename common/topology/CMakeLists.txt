millrace_library(topology PUBLIC millrace_base PRIVATE Boost::json PkgConfig::pugixml)
