#include "millrace/client/ingest/plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "millrace/client/ingest/bounds.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

// The default one, or else the first, of those that ffmpeg could make sense of.
const Stream* choose_stream(const Probe& source, std::string_view type) {
  const Stream* chosen = nullptr;
  for (const Stream& stream : source.streams) {
    if (stream.type != type || !stream.usable()) continue;
    if (chosen == nullptr || (stream.is_default && !chosen->is_default)) chosen = &stream;
  }
  return chosen;
}

bool is_text_subtitle(const Stream& stream) {
  static const std::set<std::string_view> codecs{"ass",    "mov_text", "ssa",
                                                 "subrip", "text",     "webvtt"};
  return stream.packets > 0 && codecs.contains(stream.codec);
}

std::string why_convert_video(const Stream& video) {
  static const std::set<std::pair<std::string_view, std::string_view>> playable{
      {"h264", "Constrained Baseline"},
      {"h264", "Baseline"},
      {"h264", "Main"},
      {"h264", "High"},
      {"hevc", "Main"},
      {"hevc", "Main 10"}};
  if (video.changes_midway) return "its picture size or format changes midway";
  if (video.codec != "h264" && video.codec != "hevc") return "not all players take it";
  if (!playable.contains({video.codec, video.profile}) ||
      video.pixel_format.find("420p") == std::string::npos) {
    return fmt::format("not all players take the profile {} in {}", video.profile,
                       video.pixel_format);
  }
  if (video.interlaced || video.has_interlaced_frames) return "it is interlaced";
  if (video.hidden_packets > 0) return "a copy would show frames that were trimmed off";
  if (video.has_untimed_packets) return "its frames carry no times";
  return "";
}

std::string why_convert_audio(const Stream& audio) {
  constexpr std::uint64_t priming_packets = 4;  // What an encoder hides at the start, at most.
  if (audio.changes_midway) return "its channels or sample rate change midway";
  if (audio.codec == "mp3") return "browsers do not play it in fMP4";
  if (audio.codec != "aac") return "not all players take it";
  if (audio.profile != "LC" && !audio.profile.starts_with("HE-AAC")) {
    return fmt::format("not all players take the profile {}", audio.profile);
  }
  if (audio.hidden_packets > priming_packets) return "a copy would play sound that was trimmed off";
  if (audio.lead_in > Seconds(0.5)) return "it starts late, and needs silence before it";
  return "";
}

std::string codec_and_language(const Stream& stream) {
  return stream.language.empty() ? stream.codec : stream.codec + " in " + quote(stream.language);
}

std::string describe_kept(const KeptStream& kept, const std::string& name,
                          std::string_view target) {
  if (kept.copied()) return fmt::format("{}: {} copied", kept.source.type, name);
  return fmt::format("{}: {} converted to {}, because {}", kept.source.type, name, target,
                     kept.why_convert);
}

}  // namespace

std::vector<const KeptStream*> Plan::tracks() const {
  std::vector<const KeptStream*> all;
  if (video) all.assign(std::max<std::size_t>(1, ladder.size()), &*video);
  for (const KeptStream& sound : audio) all.push_back(&sound);
  return all;
}

Plan make_plan(const Probe& source) {
  Plan plan;
  const Stream* video = choose_stream(source, "video");
  const Stream* audio = choose_stream(source, "audio");
  if (video != nullptr) plan.video = {*video, why_convert_video(*video)};
  if (audio != nullptr) plan.audio.push_back({*audio, why_convert_audio(*audio)});
  for (const Stream& stream : source.streams) {
    if (&stream == video || &stream == audio) continue;
    if (stream.type == "audio" && stream.usable() && plan.audio.size() < max_streams_of_a_kind) {
      plan.audio.push_back({stream, why_convert_audio(stream)});
    } else if (is_text_subtitle(stream) && plan.subtitles.size() < max_streams_of_a_kind) {
      plan.subtitles.push_back(stream);
    } else {
      plan.left_out.push_back(stream);
    }
  }
  return plan;
}

std::vector<std::string> add_ladder(Plan& plan, std::span<const double> rates) {
  if (!plan.video) return {"ladder: there is no picture, so there is one rendition"};
  const Stream& video = plan.video->source;
  plan.video->why_convert = "a ladder was asked for";
  plan.ladder = choose_ladder(video.upright_size(), video.bit_rate, rates);
  std::vector<std::string> rungs;
  rungs.reserve(plan.ladder.size());
  for (const auto& [size, bit_rate] : plan.ladder) {
    rungs.push_back(fmt::format("{}x{} at {}", size.width, size.height, format_bit_rate(bit_rate)));
  }
  std::vector<std::string> notices{fmt::format("ladder: {}", fmt::join(rungs, ", "))};
  if (!rates.empty() && std::ranges::max(rates) > plan.ladder.back().bit_rate) {
    notices.push_back(fmt::format("ladder: the source's picture has {}, and no rendition gets more",
                                  format_bit_rate(video.bit_rate)));
  }
  return notices;
}

bool fall_back(Plan& plan, const Mismatch& mismatch) {
  const auto convert = [&](std::optional<int> only) {
    bool changed = false;
    const auto visit = [&](KeptStream& kept) {
      if (!kept.copied() || (only && *only != kept.source.index)) return;
      kept.why_convert = mismatch.why_convert;
      changed = true;
    };
    if (plan.video) visit(*plan.video);
    std::ranges::for_each(plan.audio, visit);
    return changed;
  };
  const auto leave_out = [&](std::optional<int> only) {
    const std::size_t before = plan.audio.size();
    for (std::size_t i = before; i-- > 1;) {
      if (only && *only != plan.audio[i].source.index) continue;
      plan.left_out.push_back(plan.audio[i].source);
      plan.audio.erase(plan.audio.begin() + static_cast<std::ptrdiff_t>(i));
    }
    return plan.audio.size() < before;
  };
  return convert(mismatch.stream) || leave_out(mismatch.stream) || convert({});
}

std::vector<std::string> describe(const Plan& plan) {
  std::vector<std::string> notices;
  if (plan.video) notices.push_back(describe_kept(*plan.video, plan.video->source.codec, "H.264"));
  for (const KeptStream& sound : plan.audio) {
    const Stream& source = sound.source;
    const std::string name = plan.audio.size() > 1 ? codec_and_language(source) : source.codec;
    notices.push_back(describe_kept(sound, name, "AAC"));
    if (source.undecodable() > Seconds(0.5)) {
      notices.push_back(fmt::format("audio: about {} of the {} cannot be decoded, and is silent",
                                    format_duration(source.undecodable()), name));
    }
  }
  for (const Stream& text : plan.subtitles) {
    const bool styled = text.codec == "ass" || text.codec == "ssa";
    notices.push_back(fmt::format("subtitles: {} converted to WebVTT{}", codec_and_language(text),
                                  styled ? ", without its fonts, colours and positions" : ""));
  }

  std::map<std::string, std::vector<std::string>> names_by_kind;
  for (const Stream& stream : plan.left_out) {
    const bool spoken = stream.type == "audio" || stream.type == "subtitle";
    names_by_kind[stream.is_cover ? "cover picture" : stream.type + " stream"].push_back(
        spoken ? codec_and_language(stream) : stream.codec);
  }
  constexpr std::size_t most_named = 4;
  for (auto& [kind, names] : names_by_kind) {
    const std::string count = count_of(names.size(), kind);
    if (names.size() > most_named) {
      names.resize(most_named);
      names.emplace_back("...");
    }
    notices.push_back(fmt::format("left out: {} ({})", count, fmt::join(names, ", ")));
  }
  return notices;
}

}  // namespace millrace::ingest
