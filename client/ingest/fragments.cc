#include "millrace/client/ingest/fragments.h"

#include <algorithm>
#include <bit>

#include "millrace/client/ingest/bounds.h"
#include "millrace/client/ingest/boxes.h"
#include "millrace/common/base/errors.h"

namespace millrace::ingest {
namespace {

// tkhd and mdhd both have two times, of 32 or 64 bits by version, before the field that we need.
std::uint64_t field_after_times(std::string_view box) {
  return big_endian(box, big_endian(box, 0, 1) == 1 ? 20 : 12, 4);
}

// The summed durations of a track fragment's samples (ISO/IEC 14496-12, sections 8.8.7 and 8.8.8).
std::uint64_t ticks_in(std::string_view traf) {
  const std::string_view tfhd = box_at(traf, {"tfhd"});
  const std::uint64_t has = big_endian(tfhd, 1, 3);
  const std::size_t usual_at = 8 + ((has & 0x1) != 0 ? 8 : 0) + ((has & 0x2) != 0 ? 4 : 0);
  const std::uint64_t usual = (has & 0x8) != 0 ? big_endian(tfhd, usual_at, 4) : 0;

  std::uint64_t ticks = 0;
  for (const std::string_view trun : boxes_of_type(traf, "trun")) {
    const std::uint64_t flags = big_endian(trun, 1, 3);
    if ((flags & 0x100) == 0) {
      ticks += usual * big_endian(trun, 4, 4);
      continue;
    }
    const std::size_t sample_size = 4 * std::popcount(flags & 0xf00);
    for (std::size_t at = 8 + 4 * std::popcount(flags & 0x5); at < trun.size(); at += sample_size) {
      ticks += big_endian(trun, at, 4);
    }
  }
  return ticks;
}

// ISO/IEC 14496-15, annex E.3.
std::string hevc_codec(std::string_view hvcc) {
  const std::uint64_t first = big_endian(hvcc, 1, 1);
  const std::uint64_t compatible = big_endian(hvcc, 2, 4);
  std::uint64_t reversed = 0;
  for (int bit = 0; bit < 32; ++bit) reversed |= (compatible >> bit & 1) << (31 - bit);
  std::string codec = fmt::format("hvc1.{}.{:X}.{}{}", first & 0x1f, reversed,
                                  (first & 0x20) != 0 ? 'H' : 'L', big_endian(hvcc, 12, 1));
  for (std::size_t at = 6; at < 12 && big_endian(hvcc, at, 12 - at) != 0; ++at) {
    codec += fmt::format(".{:X}", big_endian(hvcc, at, 1));
  }
  return codec;
}

// High-efficiency AAC is often signalled only inside its frames, so the header cannot tell it.
std::string aac_codec(std::string_view profile) {
  return profile == "HE-AACv2" ? "mp4a.40.29" : profile == "HE-AAC" ? "mp4a.40.5" : "mp4a.40.2";
}

std::string_view bytes_after(std::string_view bytes, std::size_t count) {
  return bytes.substr(std::min(count, bytes.size()));
}

// The box inside a track's sample entry that tells the decoder how to start.
std::string_view decoder_setup(std::string_view trak, std::string_view entry,
                               std::string_view box) {
  // The fixed fields that come before the boxes inside each of these.
  constexpr std::size_t stsd_fields = 8;
  const std::size_t entry_fields = entry == "mp4a" ? 28 : 78;
  const auto entries = bytes_after(box_at(trak, {"mdia", "minf", "stbl", "stsd"}), stsd_fields);
  return box_at(bytes_after(box_at(entries, {entry}), entry_fields), {box});
}

// The contents of a moov box without its other tracks. Empty if there is no such track.
std::string only_track(std::string_view moov, std::size_t number) {
  const auto tracks = boxes_of_type(moov, "trak");
  const auto defaults = boxes_of_type(box_at(moov, {"mvex"}), "trex");
  if (number >= std::min(tracks.size(), defaults.size())) return "";
  return make_box("mvhd", box_at(moov, {"mvhd"})) + make_box("trak", tracks[number]) +
         make_box("mvex", make_box("trex", defaults[number]));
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
    const auto box = box_header(rest);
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
  if (type == "moov") return write_headers(box_at(box, {"moov"}));
  before_moov_ += box;
  return {};
}

Status FragmentWriter::write_headers(std::string_view moov) {
  for (const std::string_view trak : boxes_of_type(moov, "trak")) {
    ticks_per_second_[field_after_times(box_at(trak, {"tkhd"}))] =
        static_cast<double>(field_after_times(box_at(trak, {"mdia", "mdhd"})));
  }
  for (std::size_t i = 0; i < runs_.size(); ++i) {
    FragmentRun& run = runs_[i];
    run.header = before_moov_ +
                 make_box("moov", runs_.size() == 1 ? std::string(moov) : only_track(moov, i));
    auto file = File::create(folder_ / run.header_name());
    if (!file) return file.error();
    if (auto written = file->append(run.header); !written) return written;
  }
  return {};
}

Status FragmentWriter::begin_fragment(std::string_view moof) {
  // ffmpeg numbers the tracks from 1.
  const std::uint64_t track = big_endian(box_at(moof, {"moof", "traf", "tfhd"}), 4, 4);
  current_run_ = std::clamp<std::uint64_t>(track, 1, runs_.size()) - 1;
  std::vector<Fragment>& fragments = runs_[current_run_].fragments;
  if (fragments.size() == max_segments / runs_.size()) {
    return make_error(ErrorCode::failed,
                      "the video has more than the limit of {} segments; split it", max_segments);
  }
  // The first track, the picture if there is one, sets the start. The longest sets the end.
  std::optional<Seconds> start;
  Seconds end{0};
  for (const std::string_view traf : boxes_of_type(box_at(moof, {"moof"}), "traf")) {
    const double rate = std::max(1.0, ticks_per_second_[big_endian(box_at(traf, {"tfhd"}), 4, 4)]);
    const std::string_view tfdt = box_at(traf, {"tfdt"});
    const std::uint64_t first = big_endian(tfdt, 4, big_endian(tfdt, 0, 1) == 1 ? 8 : 4);
    if (!start) start = Seconds(static_cast<double>(first) / rate);
    end = std::max(end, Seconds(static_cast<double>(first + ticks_in(traf)) / rate));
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
  for (const std::string_view trak : boxes_of_type(box_at(header, {"moov"}), "trak")) {
    if (!codecs.empty()) codecs += ',';
    if (const auto avcc = decoder_setup(trak, "avc1", "avcC"); !avcc.empty()) {
      codecs += fmt::format("avc1.{:06x}", big_endian(avcc, 1, 3));
    } else if (const auto hvcc = decoder_setup(trak, "hvc1", "hvcC"); !hvcc.empty()) {
      codecs += hevc_codec(hvcc);
    } else if (!decoder_setup(trak, "mp4a", "esds").empty()) {
      codecs += aac_codec(audio_profile);
    } else {
      return "";
    }
  }
  return codecs;
}

// The AudioSpecificConfig of ISO/IEC 14496-3, section 1.6.2.1.
bool has_standard_channels(std::string_view header) {
  constexpr std::size_t config_at = 35;  // ffmpeg writes every descriptor's length in four bytes.
  return std::ranges::all_of(
      boxes_of_type(box_at(header, {"moov"}), "trak"), [](std::string_view trak) {
        const std::string_view esds = decoder_setup(trak, "mp4a", "esds");
        const bool rate_is_spelled_out = (big_endian(esds, config_at, 2) >> 7 & 15) == 15;
        const auto channels =
            big_endian(esds, config_at + (rate_is_spelled_out ? 4 : 1), 1) >> 3 & 15;
        return esds.empty() || (channels >= 1 && channels <= 7);
      });
}

}  // namespace millrace::ingest
