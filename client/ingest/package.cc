#include "millrace/client/ingest/package.h"

#include <sys/stat.h>

#include "millrace/client/ingest/folder.h"
#include "millrace/client/ingest/ladder.h"
#include "millrace/client/ingest/media_file.h"
#include "millrace/client/ingest/packaged_dash.h"
#include "millrace/client/ingest/packaged_hls.h"
#include "millrace/client/ingest/standard_input.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

namespace fs = std::filesystem;

Result<Package> package_by_kind(const fs::path& input, const std::string& name,
                                const Options& options) {
  struct stat facts {};
  if (::stat(input.c_str(), &facts) != 0) return system_error("cannot open {}", name);
  if (S_ISDIR(facts.st_mode)) {
    if (!options.raw) return package_folder(input, options.stop);
    return make_error(ErrorCode::failed,
                      "{} is a folder, and --raw stores one file; pack it with tar first, or "
                      "leave out --raw if it holds HLS or DASH",
                      name);
  }
  if (!S_ISREG(facts.st_mode)) {
    return make_error(ErrorCode::failed,
                      "{} is a {}, not a file; send it to standard input, and give - as the path",
                      name,
                      S_ISFIFO(facts.st_mode)   ? "pipe"
                      : S_ISSOCK(facts.st_mode) ? "socket"
                                                : "device");
  }
  if (const auto readable = File::open(input); !readable) return readable.error();

  if (options.raw) {
    Package raw;
    raw.files.push_back(
        {printable(input.filename().native()), input, static_cast<std::uint64_t>(facts.st_size)});
    return raw;
  }
  if (facts.st_size == 0) {
    return make_error(ErrorCode::failed, "{} is empty; to store it all the same, use --raw", name);
  }
  if (is_playlist_name(input)) return package_hls_playlist(input, options.stop);
  if (is_manifest_name(input)) return package_dash_manifest(input, options.stop);
  return package_media_file(input, name, options);
}

// Storing needs the size first, and ffmpeg reads a file more than once. So the input is saved.
Result<Package> package_standard_input(const Options& options) {
  auto scratch = ScratchFolder::make();
  if (!scratch) return scratch.error();
  const fs::path saved = scratch->path() / "stdin";
  if (auto copied = save_standard_input(saved, options.stop); !copied) return copied.error();
  auto packaged = package_by_kind(saved, "standard input", options);
  if (packaged && options.raw) packaged->scratch = std::move(*scratch);
  return packaged;
}

}  // namespace

Result<Package> package(const fs::path& input, const Options& options) {
  const Seconds shortest{0.1};
  if (!(options.segment_duration >= shortest && options.segment_duration <= Seconds(600))) {
    return make_error(ErrorCode::invalid, "a segment's duration must be from 100ms to 10m");
  }
  std::error_code ignored;
  const bool stored_as_it_is = options.raw || is_playlist_name(input) || is_manifest_name(input) ||
                               fs::is_directory(input, ignored);
  if (options.program && stored_as_it_is) {
    return make_error(ErrorCode::invalid,
                      "--program applies only to an MPEG-TS file that is segmented; leave it out");
  }
  if (options.ladder && stored_as_it_is) {
    return make_error(ErrorCode::invalid,
                      "--ladder applies only to a media file that is segmented; leave it out, and "
                      "packaged HLS or DASH keeps the renditions that it has");
  }
  if (options.ladder) {
    if (const Status possible = check_ladder(*options.ladder); !possible) return possible.error();
  }
  auto packaged = input == "-" ? package_standard_input(options)
                               : package_by_kind(input, quote(input.native()), options);
  if (packaged && options.on_progress) options.on_progress(1);
  return packaged;
}

}  // namespace millrace::ingest
