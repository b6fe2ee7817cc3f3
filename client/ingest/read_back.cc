#include "millrace/client/ingest/read_back.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace millrace::ingest {
namespace {

// Empty if there is no difference.
std::string compare_copied_video(const Plan& plan, const Stream& source, const Stream& made) {
  const std::uint64_t frames = source.packets - (plan.drop_last_frames ? 1 : 0);
  if (made.packets != frames) return fmt::format("it has {} frames of {}", made.packets, frames);
  if (made.rotation != source.rotation) return "it lost its rotation";
  // The first and last may be lost where a recording starts or stops.
  if (made.decoded_frames + 2 < source.decoded_frames) {
    return fmt::format("only {} of its {} keyframes decode", made.decoded_frames,
                       source.decoded_frames);
  }
  return "";
}

std::string compare_stream(const Plan& plan, const KeptStream& kept, const Probe& result) {
  const Stream& source = kept.source;
  const bool video = source.type == "video";
  const Stream* made = made_stream(result, source.type);
  const std::string codec = kept.copied() ? source.codec : video ? "h264" : "aac";
  if (!result.readable) return "it cannot be read back";
  if (made == nullptr || made->codec != codec) return fmt::format("its {} is missing", source.type);
  if (made->changes_midway) return fmt::format("its {} changes format midway", source.type);
  if (!video && made->undecodable() > Seconds(0.5)) {
    return fmt::format("{} of its audio does not decode", format_duration(made->undecodable()));
  }
  if (video && kept.copied()) {
    if (std::string wrong = compare_copied_video(plan, source, *made); !wrong.empty()) return wrong;
  }
  // Encoders pad, and not every container keeps the last packet's duration.
  const Seconds slack = Seconds(0.5) + source.length / 1000 + source.longest_packet;
  // A stream that starts late is stretched back to the start: its first frame is held.
  const Seconds gained = made->length - source.length;
  if (gained >= -slack && gained <= source.lead_in + slack) return "";
  return fmt::format("its {} lasts {} instead of {}", source.type, format_duration(made->length),
                     format_duration(source.length));
}

}  // namespace

const Stream* made_stream(const Probe& result, std::string_view type) {
  const auto found = std::ranges::find_if(
      result.streams, [&](const Stream& stream) { return stream.type == type && stream.usable(); });
  return found == result.streams.end() ? nullptr : &*found;
}

std::optional<Mismatch> find_mismatch(const Plan& plan, const KeptStream& kept,
                                      const Probe& result) {
  std::string wrong = compare_stream(plan, kept, result);
  if (wrong.empty()) return std::nullopt;
  return Mismatch{std::move(wrong), kept.source.index};
}

std::string video_range(const Stream& video) {
  return video.transfer == "smpte2084" ? "PQ" : video.transfer == "arib-std-b67" ? "HLG" : "";
}

std::vector<std::string> changes_of_look(const KeptStream& video, const Stream& made) {
  static const std::map<std::string_view, std::string_view> losses{
      {"Spherical Mapping", "its 360-degree projection is dropped, so it plays flat"},
      {"Stereo 3D", "its stereo 3D layout is dropped, so players show both views"},
      {"DOVI configuration record",
       "its Dolby Vision is dropped; without an HDR10, HLG or SDR base, the colours are wrong"},
      {"ICC Profile", "its ICC colour profile is dropped"},
      {"Frame Cropping", "the cropping that its container asks for is dropped"}};
  const Stream& source = video.source;
  std::vector<std::string> notices;
  const auto tell = [&](std::string_view what) {
    notices.push_back(fmt::format("video: {}", what));
  };
  for (const std::string& type : source.side_data) {
    // A conversion applies the cropping.
    if (made.side_data.contains(type) || (type == "Frame Cropping" && !video.copied())) continue;
    if (const auto loss = losses.find(type); loss != losses.end()) tell(loss->second);
  }
  if (source.has_alpha) tell("its transparency is dropped");
  if (!video_range(source).empty() && !video.copied()) {
    tell("its HDR is reduced to 8 bits and not tone-mapped, so it may look banded or pale");
  }
  if (source.changes_midway) {
    tell(fmt::format("every picture is fitted into {}x{}", made.width, made.height));
  }
  return notices;
}

}  // namespace millrace::ingest
