#include "millrace/client/ingest/media_input.h"

#include <algorithm>

#include "millrace/client/ingest/plan.h"
#include "millrace/client/ingest/truncation.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

// Below this, ffprobe has little but the file's extension to go by.
constexpr int least_confidence = 12;

constexpr std::string_view not_media = "is not video or audio";
constexpr std::string_view still_image = "is a still image, not a video";

bool mentions(std::string_view log, std::string_view words) { return log.find(words) != log.npos; }

Error refusal(const std::string& name, std::string_view cause) {
  return make_error(ErrorCode::failed, "{} {}; to store it as it is, use --raw", name, cause);
}

Error cut_short(const std::string& name, std::string_view sign) {
  return make_error(ErrorCode::failed,
                    "{} is cut short: {}; copy or export it again, or store it as it is with --raw",
                    name, sign);
}

Error why_unreadable(const std::string& name, std::string_view log) {
  if (refers_elsewhere(log)) {
    return make_error(ErrorCode::failed,
                      "{} is a list of other files or hosts, not media; name the media file "
                      "itself, or if this is an HLS playlist, rename it to end in .m3u8",
                      name);
  }
  return refusal(name, mentions(log, "[image2 @ ") ? still_image : not_media);
}

Status check_streams(const std::string& name, const Probe& contents) {
  const Plan plan = make_plan(contents);
  const auto lost = [&](std::string_view type) {
    return std::ranges::any_of(plan.left_out, [&](const Stream& stream) {
      return stream.type == type && !stream.is_cover && stream.packets > 1;
    });
  };
  if (!plan.video && lost("video")) return refusal(name, "has video that ffmpeg cannot decode");
  if (plan.audio) return {};
  if (!plan.video) return refusal(name, not_media);
  if (plan.video->source.packets == 1) return refusal(name, still_image);
  return {};
}

Status check_length(const std::string& name, const Probe& contents) {
  if (mentions(contents.log, "File ended prematurely")) return cut_short(name, "it ends mid-frame");
  if (contents.clock_may_jump() || mentions(contents.log, "Estimating duration from bitrate")) {
    return {};
  }
  Seconds reached{0};
  for (const Stream& stream : contents.streams) reached = std::max(reached, stream.end);
  if (reached + Seconds(1) >= contents.declared_duration * 0.95) return {};
  return cut_short(name,
                   fmt::format("it holds {} of the {} that it declares", format_duration(reached),
                               format_duration(contents.declared_duration)));
}

// MPEG-TS declares no length. Cut between two packets, it shows only in its last frame.
Status check_last_frames(const std::string& name, const MediaInput& source, std::stop_token stop) {
  Command command{{"ffmpeg", "-nostdin", "-v", "warning", "-threads", "1", "-sseof", "-10"}};
  append(command.words, source.input);
  append(command.words, {"-sn", "-f", "null", "-"});
  const auto finished = run_tool(command, std::move(stop));
  if (!finished) return finished.error();
  if (mentions(finished->errors, "PES packet size mismatch") ||
      mentions(finished->errors, "corrupt decoded frame")) {
    return cut_short(name, "its last frames are incomplete");
  }
  return {};
}

// An MP4 file by its first box, which ffprobe does not insist on.
bool begins_as_mp4(const std::filesystem::path& path) {
  std::string type(4, 0);
  const auto file = File::open(path);
  return file && file->read_at(4, type) && type == "ftyp";
}

}  // namespace

Result<MediaInput> examine(const std::filesystem::path& path, std::stop_token stop,
                           const std::function<void(double fraction)>& on_progress) {
  const std::string name = quote(path.native());
  const auto cut = is_cut_short(path);
  if (!cut) return cut.error();
  if (*cut) return cut_short(name, "it ends part-way through its data");

  auto input = confined_input(path, stop);
  if (!input) return input.error();
  std::error_code unknown;
  const auto size = static_cast<double>(std::filesystem::file_size(path, unknown));
  auto contents = probe(*input, {}, stop,
                        [&](double position) { on_progress(std::min(1.0, position / size)); });
  if (!contents) return contents.error();
  if (!contents->readable) {
    if (mentions(contents->log, "moov atom not found") && begins_as_mp4(path)) {
      return cut_short(name, "its index (the moov box) is missing");
    }
    return why_unreadable(name, contents->log);
  }

  MediaInput source{std::move(*input), std::move(*contents)};
  if (source.contents.confidence < least_confidence) return refusal(name, not_media);
  if (auto whole = check_length(name, source.contents); !whole) return whole.error();
  if (auto media = check_streams(name, source.contents); !media) return media.error();
  if (source.contents.format == "mpegts") {
    if (ends_with_program_tables(path))
      return cut_short(name, "it ends where a frame should begin");
    if (auto whole = check_last_frames(name, source, stop); !whole) return whole.error();
  }
  return source;
}

}  // namespace millrace::ingest
