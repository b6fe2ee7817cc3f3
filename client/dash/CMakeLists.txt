millrace_library(dash PUBLIC millrace_hls PRIVATE millrace_mp4 PkgConfig::pugixml)
