# Every build gives each target its examples. `./run fuzz` also builds the fuzzer, in a folder of its
# own and from only the sources that the targets call.
set(parsers millrace_gateway millrace_ingest millrace_sim millrace_topology)
millrace_library(fuzz_targets PUBLIC millrace_base PRIVATE ${parsers})
target_compile_options(millrace_fuzz_targets PRIVATE -O0)
add_subdirectory(examples)

add_executable(millrace-fuzz EXCLUDE_FROM_ALL main.cc)
target_link_options(millrace-fuzz PRIVATE -fsanitize=fuzzer)
option(MILLRACE_FUZZ "Instrument the fuzzer, which is of no use without" OFF)
if(NOT MILLRACE_FUZZ)
  target_link_libraries(millrace-fuzz PRIVATE millrace_fuzz_targets)
  return()
endif()

set(sources
    client/gateway/byte_ranges client/gateway/selection
    client/ingest/boxes client/ingest/fragments client/ingest/playlist client/ingest/uri
    client/ingest/dash_manifest client/ingest/dash_values client/ingest/ffmpeg
    client/ingest/hls_writer client/ingest/languages client/ingest/probe
    client/ingest/transport_stream common/base/process tests/fuzz/ingest_targets
    common/access/url_signature common/access/token
    common/base/check common/base/code common/base/csv common/base/files common/base/names
    common/base/text common/base/text_file common/base/units
    common/http/access_filter common/http/message common/http/wire common/net/address
    common/rpc/frame common/rpc/authentication tests/fuzz/targets)
list(TRANSFORM sources REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0.cc")
file(GLOB readers ${PROJECT_SOURCE_DIR}/common/sim/trace*.cc ${PROJECT_SOURCE_DIR}/common/topology/*.cc)
list(APPEND sources ${readers} ${PROJECT_SOURCE_DIR}/common/sim/timestamps.cc input_files.cc)
target_sources(millrace-fuzz PRIVATE ${sources})
foreach(library IN LISTS parsers ITEMS millrace_fuzz_targets)
  target_include_directories(millrace-fuzz PRIVATE
                             $<TARGET_PROPERTY:${library},INTERFACE_INCLUDE_DIRECTORIES>)
endforeach()
set_target_properties(millrace-fuzz PROPERTIES UNITY_BUILD OFF)
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(millrace-fuzz PRIVATE -O1 -D_GLIBCXX_ASSERTIONS ${sanitizers})
target_link_options(millrace-fuzz PRIVATE ${sanitizers})
target_link_libraries(millrace-fuzz PRIVATE millrace_proto fmt::fmt OpenSSL::Crypto
                      Boost::json PkgConfig::pugixml PkgConfig::utf8proc PkgConfig::zlib)
