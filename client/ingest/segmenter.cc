#include "millrace/client/ingest/segmenter.h"

#include <fmt/format.h>

#include <algorithm>

namespace millrace::ingest {
namespace {

// Without a size, the picture keeps its own. Its pixels keep their shape unless that changes.
std::string picture_filters(const Stream& video, std::optional<PictureSize> size) {
  const std::string_view where_interlaced =
      video.has_interlaced_frames ? "yadif=deint=interlaced," : "";
  if (!video.changes_midway) {
    return fmt::format(
        "{}scale={}:out_range=tv,format=yuv420p", video.interlaced ? "yadif," : where_interlaced,
        size ? fmt::format("{}:{}", size->width, size->height) : "ceil(iw/2)*2:ceil(ih/2)*2");
  }
  // Every picture is fitted into one size, with black bars where the shapes differ.
  const auto [width, height] = size.value_or(video.upright_size());
  return fmt::format(
      "{2}scale='min({0},ceil({1}*dar/2)*2)':'min({1},ceil({0}/dar/2)*2)':out_range=tv,setsar=1,"
      "format=yuv420p,pad={0}:{1}:-1:-1",
      (width + 1) / 2 * 2, (height + 1) / 2 * 2, where_interlaced);
}

// One decoder feeds an encoder for each rung, so all get the same frames and the same keyframes.
Words ladder_options(const Plan& plan) {
  const Stream& video = plan.video->source;
  Words words;
  for (std::size_t number = 0; const Rung& rung : plan.ladder) {
    const auto own = [&](std::string_view option) {
      return fmt::format("{}:v:{}", option, number);
    };
    const auto bits = [&](double seconds) {
      return fmt::format("{:.0f}", rung.bit_rate * seconds);
    };
    if (number > 0) append(words, {"-map", fmt::format("0:{}", video.index)});
    append(words,
           {own("-filter"), picture_filters(video, rung.size), own("-disposition"), "default"});
    append(words,
           {own("-b"), bits(1), own("-maxrate"), bits(rung_headroom), own("-bufsize"), bits(2)});
    ++number;
  }
  // The muxer cuts all tracks at once, so it has to wait for an encoder that holds frames back.
  append(words, {"-max_interleave_delta", "600000000"});
  return words;
}

// A bitstream filter that passes all of a stream's packets but the last.
std::string without_last_packet(const Stream& stream) {
  return fmt::format("noise=amount=0:drop=gte(n\\,{})", stream.packets - 1);
}

Words video_options(const Plan& plan, Seconds segment_duration) {
  const Stream& video = plan.video->source;
  Words words{"-map", fmt::format("0:{}", video.index)};
  // Only then does ffmpeg write the boxes that say so.
  if (video.side_data.contains("Spherical Mapping") || video.side_data.contains("Stereo 3D")) {
    append(words, {"-strict", "unofficial"});
  }
  if (plan.video->copied()) {
    // Apple's players refuse HEVC under ffmpeg's default tag, hev1.
    append(words, {"-c:v", "copy", "-tag:v", video.codec == "hevc" ? "hvc1" : "avc1"});
    if (plan.drop_last_frames) append(words, {"-bsf:v", without_last_packet(video)});
    return words;
  }
  append(words, plan.ladder.empty() ? Words{"-vf", picture_filters(video, {}), "-crf", "21"}
                                    : ladder_options(plan));
  append(words, {"-c:v", "libx264", "-preset", "veryfast"});
  // Reordering delays the picture by two frames, which is long in a slide show or a screen capture.
  if (video.longest_step > Seconds(0.15)) append(words, {"-bf", "0"});
  // Each frame keeps its own time, whatever rate the file declares.
  append(words, {"-fps_mode:v", "vfr", "-enc_time_base:v", "1:90000"});
  append(words, {"-x264-params", "keyint=infinite:scenecut=0", "-forced-idr", "1"});
  append(words,
         {"-force_key_frames:v", fmt::format("expr:gte(t,n_forced*{})", segment_duration.count())});
  return words;
}

// Other layouts need a form of AAC header that browsers refuse.
int converted_channels(const Stream& audio) {
  return audio.channels >= 6 ? 6 : std::min(audio.channels, 2);
}

std::string sound_format(const Stream& audio) {
  const int channels = converted_channels(audio);
  return fmt::format("aformat=sample_rates={}:channel_layouts={}",
                     audio.changes_midway ? "48000" : "44100|48000",
                     channels == 6   ? "5.1"
                     : channels == 2 ? "stereo"
                                     : "mono");
}

// `from` is ffmpeg's name for the stream to read.
Words audio_options(const Plan& plan, std::size_t number, const std::string& from) {
  const Stream& audio = plan.audio[number].source;
  const auto own = [&](std::string_view option) { return fmt::format("{}:a:{}", option, number); };
  // A track that is not the default would be marked as disabled.
  Words words{"-map", from, own("-disposition"), "default"};
  if (plan.audio[number].copied()) {
    const std::string trim = plan.drop_last_frames ? without_last_packet(audio) + "," : "";
    append(words, {own("-c"), "copy", own("-bsf"), trim + "aac_adtstoasc"});
    return words;
  }
  const int kilobits = 32 + 64 * converted_channels(audio);
  append(words, {own("-c"), "aac", own("-b"), fmt::format("{}k", kilobits)});
  // Gaps are filled with silence: a browser would close them, and drift from the picture.
  append(words, {own("-filter"), "aresample=async=1:first_pts=0," + sound_format(audio)});
  return words;
}

// For one fragmented MP4 on standard output, with a fragment for each segment.
Words muxer_options(const Plan& plan, Seconds segment_duration) {
  Words words{"-map_metadata", "-1", "-map_chapters", "-1", "-max_muxing_queue_size", "8192"};
  // Browsers ignore most edit lists, so the fragments carry their own true times.
  append(words, {"-f", "mp4", "-use_editlist", "0", "-avoid_negative_ts", "make_zero"});
  append(words,
         {"-write_tmcd", "0", "-movflags",
          fmt::format("frag_keyframe+frag_discont+delay_moov+default_base_moof+skip_trailer{}",
                      plan.separate_tracks() ? "+separate_moof" : "")});
  const auto microseconds = [](Seconds time) { return fmt::format("{:.0f}", time.count() * 1e6); };
  if (plan.video) {
    // A keyframe that comes a little early still ends its segment. Ours are all meant to.
    const double least = plan.video->copied() ? 0.975 : 0.5;
    append(words, {"-min_frag_duration", microseconds(segment_duration * least)});
  } else {
    append(words, {"-frag_duration", microseconds(segment_duration)});
  }
  words.emplace_back("pipe:1");
  return words;
}

// An output that discards the planned streams. ffmpeg derives its clock from the streams that it
// reads, so two runs that both have this output agree on every time.
Words same_clock(const Plan& plan) {
  Words words;
  for (const KeptStream* kept : plan.tracks()) {
    append(words, {"-map", fmt::format("0:{}", kept->source.index)});
  }
  append(words, {"-c", "copy", "-f", "null", "-"});
  return words;
}

// ffmpeg restarts its filters when the sound's format changes, and the filter that fills gaps would
// then pad from time zero again. So such sound is first decoded into a lossless file of one format.
Status write_steady_sound(const Words& input, const Plan& plan, const Stream& audio,
                          const std::string& url, const std::stop_token& stop) {
  Command command = ffmpeg_command(input);
  append(command.words, {"-y", "-map", fmt::format("0:{}", audio.index)});
  append(command.words, {"-af", "aresample=async=1," + sound_format(audio)});
  append(command.words, {"-c:a", "flac", "-frame_size", "1024", "-f", "nut", url});
  append(command.words, same_clock(plan));
  const auto finished = run_tool(command, stop);
  if (!finished) return finished.error();
  if (finished->status != 0) return Error{ErrorCode::corrupt, last_complaint(*finished)};
  return {};
}

Result<Command> segmenter_command(const Words& input, const Plan& plan,
                                  const std::filesystem::path& scratch, const Options& options) {
  Command command = ffmpeg_command(input);
  Words outputs = plan.video ? video_options(plan, options.segment_duration) : Words{};
  int further_inputs = 0;
  for (std::size_t number = 0; number < plan.audio.size(); ++number) {
    const Stream& audio = plan.audio[number].source;
    std::string from = fmt::format("0:{}", audio.index);
    if (audio.changes_midway) {
      const std::string url = fmt::format("file:{}/{}.nut", scratch.native(), number);
      if (auto written = write_steady_sound(input, plan, audio, url, options.stop); !written) {
        return written.error();
      }
      // -seek_timestamp keeps ffmpeg from moving this input's start to zero.
      append(command.words, {"-seek_timestamp", "1", "-f", "nut", "-i", url});
      from = fmt::format("{}:0", ++further_inputs);
    }
    append(outputs, audio_options(plan, number, from));
  }
  append(command.words, outputs);
  append(command.words, muxer_options(plan, options.segment_duration));
  if (further_inputs > 0) append(command.words, same_clock(plan));
  return command;
}

// One for each media playlist.
Words file_prefixes(const Plan& plan) {
  if (!plan.separate_tracks()) return {""};
  Words prefixes;
  if (plan.video && plan.ladder.empty()) prefixes.emplace_back();
  for (std::size_t i = 0; i < plan.ladder.size(); ++i) {
    prefixes.push_back(fmt::format("video-{}-", i + 1));
  }
  for (std::size_t i = 0; i < plan.audio.size(); ++i) {
    prefixes.push_back(fmt::format("audio-{}-", i + 1));
  }
  return prefixes;
}

}  // namespace

Result<std::vector<FragmentRun>> write_segments(const Words& input, const Plan& plan,
                                                const std::filesystem::path& folder,
                                                const Options& options,
                                                const std::function<void(double)>& on_fraction) {
  const auto scratch = ScratchFolder::make();
  if (!scratch) return scratch.error();
  const auto command = segmenter_command(input, plan, scratch->path(), options);
  if (!command) return command.error();

  FragmentWriter writer(folder, file_prefixes(plan));
  const Seconds length = plan.tracks().front()->source.length;

  std::stop_source abort;
  const std::stop_callback pass_on_stop(options.stop, [&] { abort.request_stop(); });
  Status written;
  const auto finished = run_tool(*command, abort.get_token(), [&](std::string_view bytes) {
    if (written) written = writer.take(bytes);
    if (!written) abort.request_stop();
    const std::vector<Fragment>& fragments = writer.runs().front().fragments;
    if (!fragments.empty()) on_fraction(std::min(1.0, fragments.back().end / length));
  });
  if (!written) return written.error();
  if (!finished) return finished.error();
  if (finished->status != 0) return Error{ErrorCode::corrupt, last_complaint(*finished)};
  return writer.runs();
}

}  // namespace millrace::ingest
