#include "millrace/client/ingest/media_input.h"

#include <algorithm>

#include "millrace/client/ingest/plan.h"
#include "millrace/client/ingest/programs.h"
#include "millrace/client/ingest/splice.h"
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

bool has_bytes_at(const std::filesystem::path& path, std::uint64_t offset,
                  std::string_view wanted) {
  std::string bytes(wanted.size(), 0);
  const auto file = File::open(path);
  return file && file->read_at(offset, bytes) && bytes == wanted;
}

Error why_unreadable(const std::filesystem::path& path, const std::string& name,
                     std::string_view log) {
  // ffprobe looks for the moov box also in files that are not MP4.
  if (mentions(log, "moov atom not found") && has_bytes_at(path, 4, "ftyp")) {
    return cut_short(name, "its index (the moov box) is missing");
  }
  // Newer versions of ffprobe do not recognize a playlist under another extension.
  if (refers_elsewhere(log) || has_bytes_at(path, 0, "#EXTM3U")) {
    return make_error(
        ErrorCode::failed,
        "{} is a list of other files or hosts, not media; name the media file "
        "itself, or rename an HLS playlist to end in .m3u8 and a DASH manifest in .mpd",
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
  if (!plan.audio.empty()) return {};
  if (lost("audio") && !plan.video) return refusal(name, "has sound that ffmpeg cannot decode");
  if (!plan.video) return refusal(name, not_media);
  if (plan.video->source.packets == 1) return refusal(name, still_image);
  return {};
}

bool declares_a_length(const Probe& contents) {
  return contents.declared_duration > Seconds(0) && !contents.clock_may_jump() &&
         !mentions(contents.log, "Estimating duration from bitrate");
}

// Matroska drops the frame in which it ends, and says this.
bool ended_early(const Probe& contents) { return mentions(contents.log, "File ended prematurely"); }

Status check_length(const std::string& name, const Probe& contents) {
  if (!declares_a_length(contents)) return {};
  if (ended_early(contents)) return cut_short(name, "it ends mid-frame");
  Seconds reached{0};
  for (const Stream& stream : contents.streams) reached = std::max(reached, stream.end);
  if (reached + Seconds(1) >= contents.declared_duration * 0.95) return {};
  return cut_short(name,
                   fmt::format("it holds {} of the {} that it declares", format_duration(reached),
                               format_duration(contents.declared_duration)));
}

// A file that declares no length may show only in its last frames that it was stopped.
Result<bool> last_frames_are_damaged(const MediaInput& source, const std::stop_token& stop) {
  if (source.contents.format != "mpegts") {
    return source.contents.format == "flv" && !declares_a_length(source.contents) &&
           mentions(source.contents.log, "Packet corrupt");
  }
  Command command{{"ffmpeg", "-nostdin", "-v", "warning", "-threads", "1", "-sseof", "-10"}};
  append(command.words, source.input);
  const Plan plan = make_plan(source.contents);
  for (const KeptStream* kept : plan.tracks()) {
    append(command.words, {"-map", fmt::format("0:{}", kept->source.index)});
  }
  append(command.words, {"-f", "null", "-"});
  const auto finished = run_tool(command, stop);
  if (!finished) return finished.error();
  return mentions(finished->errors, "PES packet size mismatch") ||
         mentions(finished->errors, "corrupt decoded frame");
}

Status note_a_stop(const std::filesystem::path& path, const Ending& ending, MediaInput& source,
                   const std::stop_token& stop) {
  source.ends_mid_frame = ending.kind == Ending::mid_packet;
  if (!source.ends_mid_frame) {
    const auto damaged = last_frames_are_damaged(source, stop);
    if (!damaged) return damaged.error();
    source.ends_mid_frame = *damaged;
  }
  std::string missing = "the frames that were being written are missing";
  if (ending.whole_fragments_end) {
    std::error_code unknown;
    missing = fmt::format(
        "its unfinished last fragment of {} is left out",
        format_size(std::filesystem::file_size(path, unknown) - *ending.whole_fragments_end));
  } else if (!source.ends_mid_frame && !ended_early(source.contents) &&
             !(source.contents.format == "mpegts" && ends_with_program_tables(path))) {
    return {};
  }
  const Seconds length = make_plan(source.contents).tracks().front()->source.length;
  source.notices.push_back(fmt::format("the recording was stopped or cut short after {}; {}",
                                       format_duration(length), missing));
  return {};
}

// Narrows an MPEG-TS to one program, whose streams keep their PIDs and codecs to the end.
Status take_one_program(const std::filesystem::path& path, const std::string& name,
                        const Options& options, MediaInput& source) {
  const auto program = choose_program(path, name, source.contents, options);
  if (!program) return program.error();
  if (!program->notice.empty()) source.notices.push_back(program->notice);
  if (!program->changes) return {};

  auto scratch = ScratchFolder::make();
  if (!scratch) return scratch.error();
  const auto parts = split_program(path, *program, scratch->path(), options.stop);
  if (!parts) return parts.error().within(name);
  auto spliced = splice(*parts, scratch->path() / "joined.ts", options.stop);
  if (!spliced && spliced.error().code == ErrorCode::corrupt) {
    return refusal(name,
                   fmt::format("changes its streams midway, and ffmpeg could not join them ({})",
                               spliced.error().message));
  }
  if (!spliced) return spliced.error();
  // Subtitles and data are not carried over, and the plan reports them as left out.
  for (const Stream& stream : source.contents.streams) {
    if (stream.type != "video" && stream.type != "audio")
      spliced->contents.streams.push_back(stream);
  }
  source.input = std::move(spliced->input);
  source.contents = std::move(spliced->contents);
  source.scratch = std::move(*scratch);
  append(source.notices, spliced->notices);
  return {};
}

}  // namespace

Result<MediaInput> examine(const std::filesystem::path& path, const std::string& name,
                           const Options& options,
                           const std::function<void(double fraction)>& on_progress) {
  const std::stop_token& stop = options.stop;
  const auto ending = ending_of(path);
  if (!ending) return ending.error();
  if (ending->kind == Ending::cut_short)
    return cut_short(name, "it ends part-way through its data");

  auto input = confined_input(path, stop, ending->whole_fragments_end);
  if (!input) return input.error();
  std::error_code unknown;
  const auto size = static_cast<double>(std::filesystem::file_size(path, unknown));
  auto contents = probe(*input, {}, stop,
                        [&](double position) { on_progress(std::min(1.0, position / size)); });
  if (!contents) return contents.error();
  if (!contents->readable) return why_unreadable(path, name, contents->log);

  MediaInput source{std::move(*input), std::move(*contents)};
  if (source.contents.confidence < least_confidence) return refusal(name, not_media);
  if (auto whole = check_length(name, source.contents); !whole) return whole.error();
  if (source.contents.format == "mpegts") {
    if (auto taken = take_one_program(path, name, options, source); !taken) return taken.error();
  } else if (options.program) {
    return make_error(ErrorCode::invalid,
                      "{} is not MPEG-TS, and has no programs; leave out --program", name);
  }
  if (auto media = check_streams(name, source.contents); !media) return media.error();
  if (auto noted = note_a_stop(path, *ending, source, stop); !noted) return noted.error();
  if (auto found = find_sound_changes(source.input, source.contents, stop); !found) {
    return found.error();
  }
  return source;
}

}  // namespace millrace::ingest
