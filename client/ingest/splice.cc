#include "millrace/client/ingest/splice.h"

#include <fmt/format.h>

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"

namespace millrace::ingest {
namespace {

namespace fs = std::filesystem;

constexpr int first_joined_pid = 0x100;
constexpr Seconds brief{1};  // A stream may be absent from a part this short without a filler.

struct Stretch {
  fs::path path;
  Words input;
  Seconds start{0};  // On the recording's clock.
  Seconds length{0};
  std::map<std::size_t, Stream> streams{};  // By the number of the joined stream that each feeds.
};

struct JoinedStream {
  Stream latest;
  std::vector<std::string> codecs{};
  Seconds length{0};  // Of what the parts hold of it.
  bool has_gaps = false;

  [[nodiscard]] bool converted() const { return codecs.size() > 1 || has_gaps; }
};

// Continues each joined stream with the most similar stream of the stretch, or starts a new one.
void assign_streams(std::vector<Stream> streams, Stretch& stretch,
                    std::vector<JoinedStream>& joined) {
  enum class Match { pid_and_language, language, type };
  for (const Match match : {Match::pid_and_language, Match::language, Match::type}) {
    for (std::size_t number = 0; number < joined.size(); ++number) {
      const Stream& latest = joined[number].latest;
      const auto next = std::ranges::find_if(streams, [&](const Stream& stream) {
        return stream.type == latest.type &&
               (match == Match::type || stream.language == latest.language) &&
               (match != Match::pid_and_language || stream.id == latest.id);
      });
      if (next != streams.end() && stretch.streams.emplace(number, *next).second)
        streams.erase(next);
    }
  }
  for (const Stream& stream : streams) {
    stretch.streams[joined.size()] = stream;
    joined.push_back({stream});
  }
  for (const auto& [number, stream] : stretch.streams) {
    JoinedStream& fed = joined[number];
    fed.latest = stream;
    fed.length += stream.length;
    if (std::ranges::count(fed.codecs, stream.codec) == 0) fed.codecs.push_back(stream.codec);
    stretch.length = std::max(stretch.length, stream.lead_in + stream.length);
  }
}

Result<std::vector<Stretch>> survey_parts(const std::vector<fs::path>& parts,
                                          std::vector<JoinedStream>& joined,
                                          const std::stop_token& stop) {
  std::vector<Stretch> stretches;
  for (const fs::path& path : parts) {
    const auto input = confined_input(path, stop);
    if (!input) return input.error();
    auto contents = probe(*input, {}, stop);
    if (!contents) return contents.error();
    std::erase_if(contents->streams, [](const Stream& stream) { return !stream.usable(); });
    if (contents->streams.empty()) continue;
    assign_streams(contents->streams,
                   stretches.emplace_back(Stretch{path, *input, contents->start}), joined);
  }
  // ffmpeg finds only the streams that a file starts with.
  while (stretches.size() > 1 && stretches.front().length < brief &&
         stretches.front().streams.size() < joined.size()) {
    stretches.erase(stretches.begin());
  }
  for (const Stretch& stretch : stretches) {
    for (std::size_t number = 0; number < joined.size(); ++number) {
      joined[number].has_gaps |= stretch.length >= brief && !stretch.streams.contains(number);
    }
  }
  return stretches;
}

std::string filler_for(const Stream& stream, Seconds length) {
  if (stream.type == "audio") return fmt::format("anullsrc=r=48000:d={:.3f}", length.count());
  return fmt::format("color=s={}x{}:d={:.3f}", stream.width, stream.height, length.count());
}

// What is converted here may be converted again later, so it gets bits to spare.
Command rewrite_command(const Stretch& stretch, const std::vector<JoinedStream>& joined,
                        Seconds offset) {
  Command command = ffmpeg_command(stretch.input);
  Words outputs;
  int fillers = 0;
  for (std::size_t number = 0, output = 0; number < joined.size(); ++number) {
    const auto own = [&](std::string_view option) { return fmt::format("{}:{}", option, output); };
    const Stream& like = joined[number].latest;
    if (const auto stream = stretch.streams.find(number); stream != stretch.streams.end()) {
      append(outputs, {"-map", fmt::format("0:{}", stream->second.index)});
    } else if (joined[number].has_gaps) {
      append(command.words, {"-f", "lavfi", "-i", filler_for(like, stretch.length)});
      append(outputs, {"-map", fmt::format("{}:0", ++fillers)});
    } else {
      continue;
    }
    append(outputs, {"-streamid", fmt::format("{}:{}", output, first_joined_pid + number)});
    if (!like.language.empty()) append(outputs, {own("-metadata:s"), "language=" + like.language});
    if (!joined[number].converted()) {
      append(outputs, {own("-c"), "copy", own("-copyinkf")});
    } else if (like.type == "audio") {
      append(outputs, {own("-c"), "aac", own("-b"), "256k", own("-filter"),
                       "aformat=sample_rates=48000:channel_layouts=mono|stereo|5.1"});
    } else {
      append(outputs, {own("-c"), "libx264", own("-preset"), "veryfast", own("-crf"), "18"});
      append(outputs, {own("-filter"), "yadif=deint=interlaced,format=yuv420p", own("-g"), "50"});
      append(outputs, {own("-fps_mode"), "vfr", own("-bf"), "0"});
    }
    ++output;
  }
  append(command.words, outputs);
  append(command.words, {"-output_ts_offset", fmt::format("{:.6f}", offset.count())});
  append(command.words, {"-mpegts_flags", "initial_discontinuity", "-f", "mpegts", "pipe:1"});
  return command;
}

Status write_joined(const std::vector<Stretch>& stretches, const std::vector<JoinedStream>& joined,
                    const fs::path& path, const std::stop_token& stop) {
  auto file = File::create(path);
  if (!file) return file.error();
  Seconds offset{10};  // Leaves room for frames that are decoded before the first one is shown.
  const Stretch* previous = nullptr;
  for (const Stretch& stretch : stretches) {
    if (previous != nullptr) {
      // The recording's own clock is exact, unless it jumps.
      const Seconds step = stretch.start - previous->start;
      offset += std::chrono::abs(step - previous->length) < Seconds(2) ? step : previous->length;
    }
    previous = &stretch;
    Status written;
    const auto finished =
        run_tool(rewrite_command(stretch, joined, offset), stop, [&](std::string_view bytes) {
          if (written) written = file->append(bytes);
        });
    if (!finished) return finished.error();
    if (!written) return written;
    if (finished->status != 0) return Error{ErrorCode::corrupt, last_complaint(*finished)};
    std::error_code ignored;
    fs::remove(stretch.path, ignored);
  }
  return {};
}

std::string describe_joined(const JoinedStream& stream) {
  const bool audio = stream.latest.type == "audio";
  const std::string cause =
      stream.codecs.size() > 1
          ? fmt::format("its codec changes midway ({})", fmt::join(stream.codecs, ", "))
          : fmt::format("it is absent for a while, and is {} there", audio ? "silent" : "black");
  return fmt::format("{}: converted to {} before joining, because {}", stream.latest.type,
                     audio ? "AAC" : "H.264", cause);
}

}  // namespace

Result<Spliced> splice(const std::vector<fs::path>& parts, const fs::path& joined,
                       const std::stop_token& stop) {
  std::vector<JoinedStream> streams;
  const auto stretches = survey_parts(parts, streams, stop);
  if (!stretches) return stretches.error();
  if (auto written = write_joined(*stretches, streams, joined, stop); !written)
    return written.error();
  auto input = confined_input(joined, stop);
  if (!input) return input.error();
  auto contents = probe(*input, {}, stop);
  if (!contents) return contents.error();

  Spliced spliced{std::move(*input), std::move(*contents), {}};
  if (parts.size() > 1) {
    spliced.notices.push_back(fmt::format(
        "its streams change PID or codec midway; the {} parts are joined on one timeline",
        parts.size()));
  }
  for (int pid = first_joined_pid; const JoinedStream& stream : streams) {
    const auto made = std::ranges::find(spliced.contents.streams, pid++, &Stream::id);
    const Seconds length = made == spliced.contents.streams.end() ? Seconds(0) : made->length;
    if (length < stream.length * 0.999 - brief) {
      return make_error(ErrorCode::corrupt, "its {} lasts {} instead of {}", stream.latest.type,
                        format_duration(length), format_duration(stream.length));
    }
    if (stream.converted()) spliced.notices.push_back(describe_joined(stream));
  }
  return spliced;
}

}  // namespace millrace::ingest
