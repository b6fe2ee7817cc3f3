millrace_library(dashboard PUBLIC millrace_http millrace_transfer PRIVATE Boost::json)
file(GLOB page RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS page/*)
millrace_embed(millrace_dashboard ${page})
