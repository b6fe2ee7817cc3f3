#include "millrace/client/ingest/media_file.h"

#include <algorithm>
#include <cmath>

#include "millrace/client/ingest/fragments.h"
#include "millrace/client/ingest/media_input.h"
#include "millrace/client/ingest/packaged_hls.h"
#include "millrace/client/ingest/plan.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view media_playlist_name = "media.m3u8";

// Where the stages end on the progress bar. Checking the result takes the rest.
constexpr double examined_at = 0.1;
constexpr double segmented_at = 0.95;

using Report = std::function<void(double)>;

// RFC 8216, section 4.3.3.1: no duration may round to more than this.
Seconds target_duration(const std::vector<Fragment>& fragments) {
  const Seconds longest = std::ranges::max(fragments, {}, &Fragment::duration).duration();
  return Seconds(std::max(1.0, std::round(longest.count() + 1e-6)));
}

std::string media_playlist(const std::vector<Fragment>& fragments) {
  std::string text = fmt::format(
      "#EXTM3U\n#EXT-X-VERSION:6\n#EXT-X-TARGETDURATION:{:.0f}\n#EXT-X-PLAYLIST-TYPE:VOD\n"
      "#EXT-X-MAP:URI=\"{}\"\n",
      target_duration(fragments).count(), FragmentWriter::header_name);
  for (const Fragment& fragment : fragments) {
    text += fmt::format("#EXTINF:{:.6f},\n{}\n", fragment.duration().count(), fragment.name);
  }
  return text + "#EXT-X-ENDLIST\n";
}

std::string master_playlist(const std::vector<Fragment>& fragments, const std::string& codecs,
                            const Stream& first) {
  const Seconds long_enough = target_duration(fragments) / 2;  // RFC 8216, section 4.1.
  double bits = 0;
  double peak = 0;
  for (const Fragment& fragment : fragments) {
    const double its_bits = 8 * static_cast<double>(fragment.size);
    bits += its_bits;
    if (fragment.duration() >= long_enough) {
      peak = std::max(peak, its_bits / fragment.duration().count());
    }
  }
  const double average = bits / fragments.back().end.count();
  const bool sideways = std::abs(first.rotation) % 180 == 90;
  const std::string resolution =
      first.type != "video"
          ? ""
          : fmt::format(",RESOLUTION={}x{}", sideways ? first.height : first.width,
                        sideways ? first.width : first.height);
  return fmt::format(
      "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH={:.0f},AVERAGE-BANDWIDTH={:.0f},CODECS=\"{}\"{}\n{}\n",
      std::ceil(std::max(peak, average)), std::ceil(average), codecs, resolution,
      media_playlist_name);
}

Result<Finished> run_segmenter(const MediaInput& source, const Plan& plan, const Options& options,
                               const Report& report, FragmentWriter& writer) {
  Command command{{"ffmpeg", "-nostdin", "-v", "error"}};
  append(command.words, source.input);
  append(command.words, output_options(plan, options.segment_duration));
  const Seconds length = (plan.video ? plan.video : plan.audio)->source.length;

  std::stop_source abort;
  const std::stop_callback pass_on_stop(options.stop, [&] { abort.request_stop(); });
  Status written;
  auto finished = run_tool(command, abort.get_token(), [&](std::string_view bytes) {
    if (written) written = writer.take(bytes);
    if (!written) abort.request_stop();
    if (writer.fragments().empty()) return;
    const double done = std::min(1.0, writer.fragments().back().end / length);
    report(std::lerp(examined_at, segmented_at, done));
  });
  if (!written) return written.error();
  return finished;
}

// Fills `folder`, and reads it back as a player would. ErrorCode::corrupt says that ffmpeg did not
// carry the plan out, so that another plan may do better.
Status write_video(const MediaInput& source, const Plan& plan, const fs::path& folder,
                   const Options& options, const Report& report) {
  FragmentWriter writer(folder);
  const auto finished = run_segmenter(source, plan, options, report, writer);
  if (!finished) return finished.error();
  if (finished->status != 0) return Error{ErrorCode::corrupt, last_complaint(*finished)};
  std::vector<Fragment> fragments = writer.fragments();
  if (fragments.empty() || fragments.back().end <= Seconds(0)) {
    return Error{ErrorCode::corrupt, "nothing came out"};
  }
  const auto list = [&] {
    return write_file(folder / media_playlist_name, media_playlist(fragments));
  };
  if (auto listed = list(); !listed) return listed;

  const auto result = probe({"-protocol_whitelist", "file", "-i", std::string(media_playlist_name)},
                            folder, options.stop);
  if (!result) return result.error();
  if (const auto mismatch = find_mismatch(plan, *result)) {
    return make_error(ErrorCode::corrupt, "the result is wrong: {}", *mismatch);
  }
  // Fragments tell when decoding ends. Reordered frames may be shown a little later than that.
  for (const Stream& stream : result->streams) {
    fragments.back().end = std::max(fragments.back().end, stream.length);
  }
  if (auto listed = list(); !listed) return listed;

  const std::string codecs = codecs_of(writer.header(), result->streams.back().profile);
  if (codecs.empty()) return Error{ErrorCode::corrupt, "the result has no decoder settings"};
  return write_file(folder / entry_playlist,
                    master_playlist(fragments, codecs, result->streams.front()));
}

}  // namespace

Result<Package> package_media_file(const fs::path& input, const Options& options) {
  double reached = 0;
  const Report report = [&](double fraction) {
    if (fraction > reached && options.on_progress) options.on_progress(reached = fraction);
  };
  const auto source =
      examine(input, options.stop, [&](double fraction) { report(examined_at * fraction); });
  if (!source) return source.error();

  for (Plan plan = make_plan(source->contents);;) {
    auto scratch = ScratchFolder::make();
    if (!scratch) return scratch.error();
    if (auto written = write_video(*source, plan, scratch->path(), options, report); !written) {
      if (written.error().code != ErrorCode::corrupt) return written.error();
      if (give_up_copying(plan)) continue;
      return make_error(ErrorCode::failed,
                        "ffmpeg could not segment {} ({}); check that it plays, or store it as it "
                        "is with --raw",
                        quote(input.native()), written.error().message);
    }
    auto packaged = package_hls_playlist(scratch->path() / entry_playlist, options.stop);
    if (!packaged) return packaged;
    packaged->notices = describe(plan);
    packaged->scratch = std::move(*scratch);
    return packaged;
  }
}

}  // namespace millrace::ingest
