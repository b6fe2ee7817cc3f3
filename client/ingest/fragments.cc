#include "millrace/client/ingest/fragments.h"

#include <algorithm>

#include "millrace/client/ingest/bounds.h"
#include "millrace/client/mp4/boxes.h"
#include "millrace/client/mp4/fragment.h"
#include "millrace/client/mp4/header.h"
#include "millrace/common/base/errors.h"

namespace millrace::ingest {
namespace {

// High-efficiency AAC is often signalled only inside its frames, so the header cannot tell it.
std::string aac_codec(std::string_view profile) {
  return profile == "HE-AACv2" ? "mp4a.40.29" : profile == "HE-AAC" ? "mp4a.40.5" : "mp4a.40.2";
}

}  // namespace

FragmentWriter::FragmentWriter(std::filesystem::path folder,
                               const std::vector<std::string>& prefixes)
    : folder_(std::move(folder)) {
  for (const std::string& prefix : prefixes) runs_.push_back({prefix});
}

Status FragmentWriter::take(std::string_view bytes) {
  pending_ += bytes;
  std::string_view rest = pending_;
  while (!rest.empty()) {
    if (samples_left_ > 0) {
      const std::string_view samples = rest.substr(0, samples_left_);
      if (auto written = write(samples); !written) return written;
      samples_left_ -= samples.size();
      rest.remove_prefix(samples.size());
      continue;
    }
    const auto box = mp4::box_header(rest);
    if (!box) break;
    if (box->size < box->header_size || (box->type == "mdat" && !file_)) {
      return make_error(ErrorCode::failed, "ffmpeg wrote something other than fragmented MP4");
    }
    if (box->type == "mdat") {
      samples_left_ = box->size;
      continue;
    }
    if (box->size > rest.size()) break;
    if (auto taken = take_box(box->type, rest.substr(0, box->size)); !taken) return taken;
    rest.remove_prefix(box->size);
  }
  pending_.erase(0, pending_.size() - rest.size());
  return {};
}

Status FragmentWriter::take_box(std::string_view type, std::string_view box) {
  if (type == "moof") return begin_fragment(box);
  if (file_) return write(box);
  if (type == "moov") return write_headers(before_moov_ + std::string(box));
  before_moov_ += box;
  return {};
}

Status FragmentWriter::write_headers(const std::string& header) {
  const std::vector<mp4::Track> tracks = mp4::tracks_of(header);
  for (const mp4::Track& track : tracks) ticks_per_second_[track.id] = track.timescale;
  for (std::size_t i = 0; i < runs_.size(); ++i) {
    FragmentRun& run = runs_[i];
    const std::uint32_t id = i < tracks.size() ? tracks[i].id : 0;
    run.header = runs_.size() == 1 ? header : mp4::header_of_track(header, id);
    auto file = File::create(folder_ / run.header_name());
    if (!file) return file.error();
    if (auto written = file->append(run.header); !written) return written;
  }
  return {};
}

Status FragmentWriter::begin_fragment(std::string_view moof) {
  const std::vector<mp4::TrackFragment> parts = mp4::first_fragment(moof);
  // ffmpeg numbers the tracks from 1.
  const std::uint64_t track = parts.empty() ? 1 : parts.front().track;
  current_run_ = std::clamp<std::uint64_t>(track, 1, runs_.size()) - 1;
  std::vector<Fragment>& fragments = runs_[current_run_].fragments;
  if (fragments.size() == max_segments / runs_.size()) {
    return make_error(ErrorCode::failed,
                      "the video has more than the limit of {} segments; split it", max_segments);
  }
  // The first track, the picture if there is one, sets the start. The longest sets the end.
  std::optional<Seconds> start;
  Seconds end{0};
  for (const mp4::TrackFragment& part : parts) {
    const double rate = std::max(1.0, ticks_per_second_[part.track]);
    if (!start) start = Seconds(static_cast<double>(part.start) / rate);
    end = std::max(end, Seconds(static_cast<double>(part.start + part.ticks) / rate));
  }
  Fragment fragment{
      fmt::format("{}segment-{:05}.m4s", runs_[current_run_].prefix, fragments.size())};
  if (!fragments.empty()) {
    Fragment& previous = fragments.back();
    fragment.start = previous.end = std::max(previous.start, start.value_or(previous.end));
  }
  fragment.end = std::max(fragment.start, end);
  auto file = File::create(folder_ / fragment.name);
  if (!file) return file.error();
  file_ = std::move(*file);
  fragments.push_back(std::move(fragment));
  return write(moof);
}

Status FragmentWriter::write(std::string_view bytes) {
  runs_[current_run_].fragments.back().size += bytes.size();
  return file_->append(bytes);
}

std::string codecs_of(std::string_view header, std::string_view audio_profile) {
  std::string codecs;
  for (const mp4::Track& track : mp4::tracks_of(header)) {
    if (track.decoder_setup.empty()) return "";
    if (!codecs.empty()) codecs += ',';
    codecs += track.format == "mp4a" ? aac_codec(audio_profile) : mp4::codec_of(track);
  }
  return codecs;
}

// The AudioSpecificConfig of ISO/IEC 14496-3, section 1.6.2.1.
bool has_standard_channels(std::string_view header) {
  constexpr std::size_t config_at = 35;  // ffmpeg writes every descriptor's length in four bytes.
  return std::ranges::all_of(mp4::tracks_of(header), [](const mp4::Track& track) {
    const std::string_view esds = track.format == "mp4a" ? track.decoder_setup : "";
    const bool rate_is_spelled_out = (mp4::big_endian(esds, config_at, 2) >> 7 & 15) == 15;
    const auto channels =
        mp4::big_endian(esds, config_at + (rate_is_spelled_out ? 4 : 1), 1) >> 3 & 15;
    return esds.empty() || (channels >= 1 && channels <= 7);
  });
}

}  // namespace millrace::ingest
