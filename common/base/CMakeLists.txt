millrace_library(base PUBLIC fmt::fmt Threads::Threads PRIVATE Boost::json spdlog::spdlog)
target_link_libraries(millrace_base PRIVATE PkgConfig::utf8proc PkgConfig::zlib)
