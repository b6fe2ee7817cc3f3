#include "millrace/client/mp4/header.h"

#include <fmt/format.h>

#include <map>

#include "millrace/client/mp4/boxes.h"
#include "millrace/common/base/text.h"

namespace millrace::mp4 {
namespace {

// tkhd and mdhd both have two times, of 32 or 64 bits by version, before the field that we need.
std::uint32_t field_after_times(std::string_view box) {
  return static_cast<std::uint32_t>(big_endian(box, big_endian(box, 0, 1) == 1 ? 20 : 12, 4));
}

std::uint32_t id_of(std::string_view trak) { return field_after_times(box_at(trak, {"tkhd"})); }

// Sections 8.5.2, 12.1.3 and 12.2.3 of ISO/IEC 14496-12.
void read_sample_entry(std::string_view trak, Track& track) {
  static const std::map<std::string_view, std::string_view> setup_boxes{
      {"avc1", "avcC"}, {"avc3", "avcC"}, {"hvc1", "hvcC"}, {"hev1", "hvcC"},
      {"av01", "av1C"}, {"vp09", "vpcC"}, {"mp4a", "esds"}};
  const auto entries = boxes_in(bytes_after(box_at(trak, {"mdia", "minf", "stbl", "stsd"}), 8));
  if (entries.empty()) return;
  const std::string_view entry = entries.front().contents;
  const auto field = [&](std::size_t at) { return static_cast<int>(big_endian(entry, at, 2)); };
  const bool picture = track.handler == "vide";
  track.format = entries.front().type;
  if (track.handler == "soun") track.sample_rate = field(24);
  if (picture) {
    track.width = field(24);
    track.height = field(26);
  }
  if (const auto setup = setup_boxes.find(track.format); setup != setup_boxes.end()) {
    track.decoder_setup = box_at(bytes_after(entry, picture ? 78 : 28), {setup->second});
  }
}

// ISO/IEC 14496-15, annex E.3.
std::string hevc_codec(std::string_view format, std::string_view hvcc) {
  const std::uint64_t first = big_endian(hvcc, 1, 1);
  const std::uint64_t compatible = big_endian(hvcc, 2, 4);
  std::uint64_t reversed = 0;
  for (int bit = 0; bit < 32; ++bit) reversed |= (compatible >> bit & 1) << (31 - bit);
  std::string codec = fmt::format("{}.{}.{:X}.{}{}", format, first & 0x1f, reversed,
                                  (first & 0x20) != 0 ? 'H' : 'L', big_endian(hvcc, 12, 1));
  for (std::size_t at = 6; at < 12 && big_endian(hvcc, at, 12 - at) != 0; ++at) {
    codec += fmt::format(".{:X}", big_endian(hvcc, at, 1));
  }
  return codec;
}

}  // namespace

std::vector<Track> tracks_of(std::string_view header) {
  const std::string_view moov = box_at(header, {"moov"});
  std::map<std::uint64_t, std::uint32_t> sample_sizes;
  for (const std::string_view trex : boxes_of_type(box_at(moov, {"mvex"}), "trex")) {
    sample_sizes[big_endian(trex, 4, 4)] = static_cast<std::uint32_t>(big_endian(trex, 16, 4));
  }
  std::vector<Track> tracks;
  for (const std::string_view trak : boxes_of_type(moov, "trak")) {
    Track track{.id = id_of(trak),
                .handler = bytes_after(box_at(trak, {"mdia", "hdlr"}), 8).substr(0, 4),
                .timescale = field_after_times(box_at(trak, {"mdia", "mdhd"})),
                .default_sample_size = sample_sizes[id_of(trak)]};
    read_sample_entry(trak, track);
    tracks.push_back(track);
  }
  return tracks;
}

std::string codec_of(const Track& track) {
  const std::string_view format = track.format;
  const auto byte = [&](std::size_t at) { return big_endian(track.decoder_setup, at, 1); };
  if (format == "mp4a") return "mp4a.40.2";
  if (format == "hvc1" || format == "hev1") return hevc_codec(format, track.decoder_setup);
  if (format == "avc1" || format == "avc3") {
    return fmt::format("{}.{:06x}", format, big_endian(track.decoder_setup, 1, 3));
  }
  if (format == "vp09")
    return fmt::format("vp09.{:02}.{:02}.{:02}", byte(4), byte(5), byte(6) >> 4);
  if (format == "av01") {
    const std::uint64_t depth = 8 + 2 * (byte(2) >> 6 & 1) + 2 * (byte(2) >> 5 & 1);
    return fmt::format("av01.{}.{:02}{}.{:02}", byte(1) >> 5, byte(1) & 0x1f,
                       byte(2) >> 7 != 0 ? 'H' : 'M', depth);
  }
  return lower_case(format);
}

std::string header_of_track(std::string_view header, std::uint32_t id) {
  const std::string_view moov = box_at(header, {"moov"});
  std::string kept = make_box("mvhd", box_at(moov, {"mvhd"}));
  for (const std::string_view trak : boxes_of_type(moov, "trak")) {
    if (id_of(trak) == id) kept += make_box("trak", trak);
  }
  std::string defaults;
  for (const std::string_view trex : boxes_of_type(box_at(moov, {"mvex"}), "trex")) {
    if (big_endian(trex, 4, 4) == id) defaults += make_box("trex", trex);
  }
  return make_box("ftyp", box_at(header, {"ftyp"})) +
         make_box("moov", kept + make_box("mvex", defaults));
}

}  // namespace millrace::mp4
