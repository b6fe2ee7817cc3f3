// What a media file really holds. Headers declare wrong durations and frame rates often enough
// that every packet is counted. All sound and every keyframe is decoded, since a stream may change.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "millrace/client/ingest/ffmpeg.h"
#include "millrace/common/base/result.h"
#include "millrace/common/base/units.h"

namespace millrace::ingest {

struct PictureSize {
  int width = 0;
  int height = 0;
};

// Names and values are ffprobe's.
struct Stream {
  int index = 0;
  int id = 0;          // In MPEG-TS, the PID.
  std::string type{};  // "video", "audio", "subtitle", "data" or "attachment".
  std::string codec{};
  std::string profile{};
  std::string pixel_format{};
  std::string transfer{};
  std::string language{};
  std::string title{};
  std::set<std::string> side_data{};  // Types, such as "Spherical Mapping".
  int width = 0;
  int height = 0;
  int rotation = 0;
  int channels = 0;  // The most, if they change.
  bool has_alpha = false;
  bool interlaced = false;
  bool is_default = false;
  bool is_forced = false;
  bool is_cover = false;

  // From its first keyframe on, as a player sees it.
  std::uint64_t packets = 0;
  Seconds length{0};
  double bit_rate = 0;
  Seconds lead_in{0};  // From the start of the file to that keyframe.
  Seconds end{0};      // On the file's clock, which need not start at zero.
  Seconds longest_packet{0};
  Seconds longest_step{0};           // From one packet to the next.
  std::uint64_t hidden_packets = 0;  // An edit list has them decoded but not shown.
  bool has_untimed_packets = false;

  // From decoding it.
  std::uint64_t decoded_frames = 0;
  bool changes_midway = false;  // In picture size, pixel format, channels or sample rate.
  bool has_interlaced_frames = false;
  PictureSize largest_picture{};  // As shown, in square pixels, before any rotation.

  // Whether it is moving pictures or sound that ffmpeg can make sense of.
  [[nodiscard]] bool usable() const {
    if (is_cover || packets == 0 || codec == "unknown") return false;
    return type == "video" ? width > 0 : type == "audio" && channels > 0 && decoded_frames > 0;
  }

  [[nodiscard]] bool sideways() const { return rotation % 180 == 90 || rotation % 180 == -90; }

  // The size of its picture when it is turned upright, or of the largest if that changes.
  [[nodiscard]] PictureSize upright_size() const {
    const PictureSize size = changes_midway ? largest_picture : PictureSize{width, height};
    return sideways() ? PictureSize{size.height, size.width} : size;
  }

  // About how much of a sound stream the decoder refused.
  [[nodiscard]] Seconds undecodable() const {
    if (decoded_frames >= packets) return Seconds(0);
    return length * static_cast<double>(packets - decoded_frames) / static_cast<double>(packets);
  }
};

struct Probe {
  bool readable = false;
  std::string log;  // ffprobe's warnings and errors.
  std::string format;
  int confidence = 0;  // In the format, from 0 to 100.
  Seconds start{0};
  Seconds declared_duration{0};
  std::vector<Stream> streams;
  std::map<int, std::string> program_names;

  // MPEG streams and Ogg may restart their clocks part-way. ffmpeg closes such jumps.
  [[nodiscard]] bool clock_may_jump() const {
    return format == "mpegts" || format == "mpeg" || format == "ogg";
  }
};

// Reads ffprobe's JSON in pieces of any size. What is malformed or too large is skipped.
class ProbeReader {
 public:
  static constexpr std::size_t max_record_bytes = mib;

  ProbeReader();
  ~ProbeReader();

  void take(std::string_view bytes);
  [[nodiscard]] double position() const;  // The byte offset of the last packet.
  Probe finish() &&;

 private:
  struct State;
  std::unique_ptr<State> state_;
  std::string record_;
  std::size_t depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
};

// Fails only if ffprobe cannot run or is stopped. `on_position` gets the byte offsets reached.
Result<Probe> probe(const Words& input, const std::filesystem::path& folder, std::stop_token stop,
                    const std::function<void(double)>& on_position = {});

// Sets changes_midway on sound whose sample rate or layout changes, which ffprobe does not report.
Status find_sound_changes(const Words& input, Probe& contents, std::stop_token stop);

}  // namespace millrace::ingest
