#include "millrace/client/ingest/probe.h"

#include <boost/json/parse.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <optional>

#include "millrace/common/base/text.h"

namespace millrace::ingest {

// Named, because ProbeReader::State has members of these types.
inline namespace probe_parts {

// One object of ffprobe's JSON. It writes some numbers as strings, and omits what it does not know.
class Fields {
 public:
  explicit Fields(const boost::json::value* value)
      : object_(value != nullptr ? value->if_object() : nullptr) {}

  [[nodiscard]] Fields child(std::string_view key) const { return Fields(find(key)); }

  [[nodiscard]] std::vector<Fields> list(std::string_view key) const {
    std::vector<Fields> items;
    if (const auto* value = find(key); value != nullptr && value->is_array()) {
      for (const auto& item : value->get_array()) items.emplace_back(&item);
    }
    return items;
  }

  [[nodiscard]] std::string text(std::string_view key) const {
    const auto* value = find(key);
    return value != nullptr && value->is_string() ? std::string(value->get_string()) : "";
  }

  [[nodiscard]] std::optional<double> number(std::string_view key) const {
    const auto* found = find(key);
    if (found != nullptr && found->is_int64()) return static_cast<double>(found->get_int64());
    const std::string digits = text(key);
    double value = 0;
    const auto read = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    return read.ec == std::errc() && std::abs(value) < 1e18 ? std::optional(value) : std::nullopt;
  }

  [[nodiscard]] int integer(std::string_view key) const {
    return static_cast<int>(std::clamp(number(key).value_or(0), -1e9, 1e9));
  }

 private:
  [[nodiscard]] const boost::json::value* find(std::string_view key) const {
    return object_ != nullptr ? object_->if_contains(key) : nullptr;
  }

  const boost::json::object* object_;
};

// The running account of one stream's packets, in seconds.
struct PacketTally {
  std::uint64_t packets = 0;
  double bytes = 0;
  bool keyed = false;
  std::uint64_t hidden = 0;
  bool untimed = false;
  double opening = 0;  // The first packet's time, which need not be the earliest.
  double earliest = 0;
  double end = 0;
  double previous = 0;
  double previous_duration = 0;
  double longest = 0;
  double longest_step = 0;
  double without_jumps = 0;  // The length up to `previous`, had the clock run on evenly.

  void add(const Fields& packet) {
    const std::string flags = packet.text("flags");
    if (!keyed && flags.starts_with('K')) *this = PacketTally{.keyed = true};
    if (flags.find('D') != std::string::npos) {
      ++hidden;
      return;
    }
    const auto shown = packet.number("pts_time");
    untimed |= !shown;
    const double decoded =
        packet.number("dts_time").value_or(shown.value_or(previous + previous_duration));
    const double start = shown.value_or(decoded);
    const double duration = packet.number("duration_time").value_or(0);
    if (packets++ == 0) {
      opening = earliest = end = start;
    } else {
      // The bounds past which ffmpeg takes a step for a jump.
      const double step = decoded - previous;
      const bool jump = step < -0.1 || step > 10;
      without_jumps += jump ? previous_duration : step;
      longest_step = std::max(longest_step, step);
    }
    earliest = std::min(earliest, start);
    end = std::max(end, start + duration);
    longest = std::max(longest, duration);
    bytes += packet.number("size").value_or(0);
    previous = decoded;
    previous_duration = duration;
  }
};

// The width at which a picture is shown, from a pixel aspect such as "16:15".
int shown_width(const Fields& picture) {
  const std::string aspect = picture.text("sample_aspect_ratio");
  const auto parts = split(aspect, ':');
  const auto across = parse_number(parts.front());
  const auto down = parse_number(parts.back());
  const double stretch = across && down && *across > 0 && *down > 0 ? *across / *down : 1;
  return static_cast<int>(std::lround(picture.integer("width") * std::clamp(stretch, 0.5, 2.0)));
}

// The running account of one stream's decoded frames.
struct FrameTally {
  std::uint64_t frames = 0;
  std::string first_format;
  bool changes = false;
  bool interlaced = false;
  PictureSize largest;
  std::map<int, std::uint64_t> frames_by_channels;

  void add(const Fields& frame) {
    const PictureSize size{shown_width(frame), frame.integer("height")};
    const std::string format =
        fmt::format("{} {} {} {} {}", frame.integer("width"), size.width, size.height,
                    frame.text("pix_fmt"), frame.integer("channels"));
    if (frames++ == 0) first_format = format;
    changes |= format != first_format;
    interlaced |= frame.integer("interlaced_frame") != 0;
    if (1.0 * size.width * size.height > 1.0 * largest.width * largest.height) largest = size;
    ++frames_by_channels[std::clamp(frame.integer("channels"), 0, 64)];
  }

  // A damaged frame can claim any layout, so a layout must last for a while to count.
  [[nodiscard]] int most_channels() const {
    constexpr std::uint64_t a_while = 10;
    int most = 0;
    for (const auto& [channels, count] : frames_by_channels) {
      if (count >= a_while) most = channels;
    }
    return most;
  }
};

Stream read_stream(const Fields& fields) {
  const std::string field_order = fields.text("field_order");
  const Fields tags = fields.child("tags");
  const Fields disposition = fields.child("disposition");
  Stream stream{.index = fields.integer("index"),
                .type = fields.text("codec_type"),
                .codec = fields.text("codec_name"),
                .profile = fields.text("profile"),
                .pixel_format = fields.text("pix_fmt"),
                .transfer = fields.text("color_transfer"),
                .language = tags.text("language"),
                .title = tags.text("title"),
                .width = fields.integer("width"),
                .height = fields.integer("height"),
                .channels = fields.integer("channels"),
                .interlaced = field_order.starts_with('t') || field_order.starts_with('b'),
                .is_default = disposition.integer("default") != 0,
                .is_forced = disposition.integer("forced") != 0,
                .is_cover = disposition.integer("attached_pic") != 0};
  if (stream.codec.empty()) stream.codec = "unknown";
  if (stream.language == "und") stream.language.clear();
  if (const std::string id = fields.text("id"); id.starts_with("0x")) {
    std::from_chars(id.data() + 2, id.data() + id.size(), stream.id, 16);
  }
  stream.has_alpha = tags.integer("alpha_mode") + tags.integer("ALPHA_MODE") != 0;
  for (const char* alpha : {"yuva", "gbrap", "rgba", "argb", "abgr", "ya"}) {
    stream.has_alpha |= stream.pixel_format.starts_with(alpha);
  }
  for (const Fields& side : fields.list("side_data_list")) {
    // Matroska marks plain video as "Stereo 3D" of the type "2D".
    if (side.text("type") != "2D") stream.side_data.insert(side.text("side_data_type"));
    if (side.number("rotation")) stream.rotation = side.integer("rotation");
  }
  return stream;
}

}  // namespace probe_parts

struct ProbeReader::State {
  Probe probe;
  double position = 0;
  std::map<int, Stream> streams;
  std::map<int, PacketTally> packets;
  std::map<int, FrameTally> frames;

  void take_record(const Fields& fields) {
    if (const std::string type = fields.text("type"); type == "packet") {
      packets[fields.integer("stream_index")].add(fields);
      position = fields.number("pos").value_or(position);
    } else if (type == "frame") {
      frames[fields.integer("stream_index")].add(fields);
    } else if (fields.number("program_num")) {
      probe.program_names[fields.integer("program_num")] =
          fields.child("tags").text("service_name");
    } else if (fields.number("probe_score")) {
      probe.format = fields.text("format_name");
      probe.start = Seconds(fields.number("start_time").value_or(0));
      probe.confidence = fields.integer("probe_score");
      probe.declared_duration = Seconds(fields.number("duration").value_or(0));
    } else if (!fields.text("codec_type").empty()) {
      streams[fields.integer("index")] = read_stream(fields);
    }
  }
};

ProbeReader::ProbeReader() : state_(std::make_unique<State>()) {}
ProbeReader::~ProbeReader() = default;

// The whole document has an object for every packet, so it is parsed one inner object at a time.
void ProbeReader::take(std::string_view bytes) {
  for (const char letter : bytes) {
    const bool structure = !in_string_;
    if (letter == '"' && !escaped_) in_string_ = !in_string_;
    escaped_ = in_string_ && !escaped_ && letter == '\\';
    if (structure && letter == '{') ++depth_;
    if (depth_ >= 2 && record_.size() < max_record_bytes) record_ += letter;
    if (!structure || letter != '}' || depth_ == 0 || --depth_ != 1) continue;
    boost::json::error_code malformed;
    const boost::json::value record = boost::json::parse(record_, malformed);
    state_->take_record(Fields(&record));
    record_.clear();
  }
}

double ProbeReader::position() const { return state_->position; }

Probe ProbeReader::finish() && {
  Probe& probe = state_->probe;
  for (auto& [index, stream] : state_->streams) {
    const PacketTally& tally = state_->packets[index];
    stream.packets = tally.packets;
    stream.length = Seconds(probe.clock_may_jump() ? tally.without_jumps + tally.previous_duration
                                                   : tally.end - tally.earliest);
    if (stream.length > Seconds(0)) stream.bit_rate = 8 * tally.bytes / stream.length.count();
    stream.lead_in = std::max(Seconds(0), Seconds(tally.opening) - probe.start);
    stream.end = Seconds(tally.end);
    stream.longest_packet = Seconds(tally.longest);
    stream.longest_step = Seconds(tally.longest_step);
    stream.hidden_packets = tally.hidden;
    stream.has_untimed_packets = tally.untimed;

    const FrameTally& frames = state_->frames[index];
    stream.decoded_frames = frames.frames;
    stream.changes_midway = frames.changes;
    stream.has_interlaced_frames = frames.interlaced;
    stream.largest_picture = frames.largest;
    stream.channels = std::max(stream.channels, frames.most_channels());
    probe.streams.push_back(std::move(stream));
  }
  return std::move(probe);
}

Result<Probe> probe(const Words& input, const std::filesystem::path& folder, std::stop_token stop,
                    const std::function<void(double)>& on_position) {
  const std::string entries =
      "packet=stream_index,pts_time,dts_time,duration_time,size,pos,flags"
      ":frame=stream_index,width,height,pix_fmt,sample_aspect_ratio,interlaced_frame,channels"
      ":stream=index,id,codec_type,codec_name,profile,pix_fmt,color_transfer,width,height,channels,"
      "field_order:stream_disposition=default,forced,attached_pic"
      ":stream_tags=language,title,alpha_mode:stream_side_data=side_data_type,rotation,type"
      ":program=program_num:program_tags=service_name"
      ":format=format_name,start_time,duration,probe_score";
  Command command{{"ffprobe", "-v", "warning", "-of", "json=compact=1", "-show_entries", entries},
                  folder};
  append(command.words,
         {"-skip_frame:v", "nokey", "-skip_loop_filter:v", "all", "-threads:v", "0"});
  append(command.words, input);
  ProbeReader reader;
  const auto finished = run_tool(command, std::move(stop), [&](std::string_view bytes) {
    reader.take(bytes);
    if (on_position) on_position(reader.position());
  });
  if (!finished) return finished.error();
  Probe result = std::move(reader).finish();
  result.readable = finished->status == 0;
  result.log = finished->errors;
  return result;
}

// ffmpeg builds its filters anew whenever the decoder's format changes. So a filter that passes
// only its first frame passes one frame for each stretch of the stream.
Status find_sound_changes(const Words& input, Probe& contents, std::stop_token stop) {
  Command command = ffmpeg_command(input);
  std::vector<Stream*> sounds;
  for (Stream& stream : contents.streams) {
    if (stream.type != "audio" || !stream.usable()) continue;
    sounds.push_back(&stream);
    append(command.words, {"-map", fmt::format("0:{}", stream.index)});
  }
  if (sounds.empty()) return {};
  append(command.words, {"-af", "aselect='eq(n,0)'", "-f", "framecrc", "pipe:1"});
  const auto finished = run_tool(command, std::move(stop));
  if (!finished) return finished.error();
  for (std::size_t i = 0; i < sounds.size(); ++i) {
    const std::string line = fmt::format("\n{},", i);
    sounds[i]->changes_midway |= finished->output.find(line) != finished->output.rfind(line);
  }
  return {};
}

}  // namespace millrace::ingest
