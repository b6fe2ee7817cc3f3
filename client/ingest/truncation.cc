#include "millrace/client/ingest/truncation.h"

#include <algorithm>
#include <set>
#include <string>

#include "millrace/client/mp4/boxes.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/units.h"

namespace millrace::ingest {
namespace {

// Cameras append trailers of their own, so only a box of a known type counts as overrunning.
bool is_top_level_box(std::string_view type) {
  static const std::set<std::string_view> types{"emsg", "free", "ftyp", "mdat", "moof",
                                                "moov", "sidx", "styp", "wide"};
  return types.contains(type);
}

// A fragmented MP4 declares its length only if it has an mehd box.
Result<bool> declares_its_length(const File& file, std::uint64_t moov_at, std::uint64_t moov_size) {
  std::string moov(std::min(moov_size, 16 * mib), 0);
  if (auto read = file.read_at(moov_at, moov); !read) return read.error();
  const std::string_view mehd = mp4::box_at(moov, {"moov", "mvex", "mehd"});
  return mp4::big_endian(mehd, 4, 8) != 0;
}

Result<Ending> ending_of_boxes(const File& file, std::uint64_t size) {
  bool awaits_data = false;
  std::uint64_t whole_fragments_end = 0;
  std::pair<std::uint64_t, std::uint64_t> moov;  // Its offset and size.
  bool overruns = false;
  for (std::uint64_t offset = 0; offset < size;) {
    std::string bytes(std::min<std::uint64_t>(16, size - offset), 0);
    if (auto read = file.read_at(offset, bytes); !read) return read.error();
    const auto box = mp4::box_header(bytes);
    if (!box) break;
    if (box->size < box->header_size) return Ending{};
    if (box->size > size - offset) {
      if (!is_top_level_box(box->type)) return Ending{};
      overruns = true;
      break;
    }
    if (box->type == "moov") moov = {offset, box->size};
    offset += box->size;
    if (awaits_data && box->type == "mdat") whole_fragments_end = offset;
    awaits_data = box->type == "moof";
  }
  if (!overruns && !awaits_data) return Ending{};
  if (whole_fragments_end == 0) return Ending{Ending::cut_short};
  const auto declares = declares_its_length(file, moov.first, moov.second);
  if (!declares) return declares.error();
  return *declares ? Ending{Ending::cut_short} : Ending{Ending::mid_fragment, whole_fragments_end};
}

// Packets have 188 bytes; Blu-ray and AVCHD put a 4-byte time before each.
bool ends_inside_a_packet(std::string_view start, std::uint64_t size) {
  for (const std::size_t prefix : {0, 4}) {
    const std::size_t packet = prefix + 188;
    bool in_step = start.size() > prefix + 2 * packet;
    for (std::size_t at = prefix; at < start.size(); at += packet) in_step &= start[at] == 0x47;
    if (in_step) return size % packet != 0;
  }
  return false;
}

bool ends_inside_riff(std::string_view start, std::uint64_t size) {
  std::string field(start.substr(4, 4));
  std::ranges::reverse(field);
  const std::uint64_t declared = mp4::big_endian(field, 0, 4);
  // A writer that cannot seek back declares about 2 or 4 GiB. Some count the 8-byte header too.
  return declared < 0x7fff0000 && declared > size;
}

// The tag before an MP3's sound gives its size in four bytes of seven bits each.
bool ends_inside_id3(std::string_view start, std::uint64_t size) {
  std::uint64_t declared = 0;
  for (std::size_t at = 6; at < 10; ++at) declared = declared << 7 | mp4::big_endian(start, at, 1);
  return declared > size;
}

}  // namespace

Result<Ending> ending_of(const std::filesystem::path& path) {
  const auto file = File::open(path);
  if (!file) return file.error();
  std::error_code unknown;
  const std::uint64_t size = std::filesystem::file_size(path, unknown);
  if (unknown || size < 8) return Ending{};
  std::string start(std::min<std::uint64_t>(size, 1024), 0);
  if (auto read = file->read_at(0, start); !read) return read.error();

  const auto if_so = [](bool so, Ending::Kind kind) { return so ? Ending{kind} : Ending{}; };
  if (start.starts_with("RIFF")) return if_so(ends_inside_riff(start, size), Ending::cut_short);
  if (start.starts_with("ID3") && mp4::big_endian(start, 3, 1) <= 4) {
    return if_so(ends_inside_id3(start, size), Ending::cut_short);
  }
  // Text can have "free" in the same place, but never a zero before it.
  if (start[0] == 0 && is_top_level_box(std::string_view(start).substr(4, 4))) {
    return ending_of_boxes(*file, size);
  }
  return if_so(ends_inside_a_packet(start, size), Ending::mid_packet);
}

bool ends_with_program_tables(const std::filesystem::path& path) {
  constexpr std::size_t packet = 188;
  std::string tail(2 * packet, 0);
  std::error_code unknown;
  const std::uint64_t size = std::filesystem::file_size(path, unknown);
  const auto file = File::open(path);
  if (!file || unknown || size < tail.size() || !file->read_at(size - tail.size(), tail))
    return false;
  constexpr std::uint64_t association_table = 0x474000;  // Sync byte, start of a payload, PID 0.
  return mp4::big_endian(tail, 0, 3) == association_table ||
         mp4::big_endian(tail, packet, 3) == association_table;
}

}  // namespace millrace::ingest
