#include "millrace/client/ingest/transport_stream.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <utility>

#include "millrace/client/mp4/boxes.h"

namespace millrace::ingest {
namespace {

constexpr char sync_byte = 0x47;
constexpr std::size_t checksum_bytes = 4;

std::uint32_t section_checksum(std::string_view bytes) {
  boost::crc_optimal<32, 0x04c11db7, 0xffffffff, 0, false, false> crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

int low_bits(std::string_view bytes, std::size_t offset, int bits) {
  return static_cast<int>(mp4::big_endian(bytes, offset, 2) & ((1U << bits) - 1));
}

// None for subtitles and data. The type "private data" names its codec in a descriptor.
std::optional<int> media_codec(int type, std::string_view descriptors) {
  static const std::set<int> media_types{0x01, 0x02, 0x03, 0x04, 0x0f, 0x10, 0x11, 0x1b, 0x24,
                                         0x33, 0x80, 0x81, 0x82, 0x83, 0x84, 0x85, 0x87, 0xea};
  static const std::set<int> sound_descriptors{0x6a, 0x7a, 0x7b, 0x7c};  // AC-3, E-AC-3, DTS, AAC.
  constexpr int private_data = 0x06;
  constexpr int registration = 0x05;
  if (media_types.contains(type)) return type;
  for (std::size_t at = 0; type == private_data && at < descriptors.size();
       at += 2 + mp4::big_endian(descriptors, at + 1, 1)) {
    const int tag = static_cast<unsigned char>(descriptors[at]);
    if (sound_descriptors.contains(tag)) return 0x100 + tag;
    const std::string_view name = descriptors.substr(std::min(at + 2, descriptors.size()), 4);
    if (tag == registration && name == "Opus") return 0x100 + tag;
  }
  return std::nullopt;
}

// `body` is a section without its checksum.
ProgramMap read_program_map(std::string_view body) {
  ProgramMap map{.number = low_bits(body, 3, 16)};
  for (std::size_t at = 12 + low_bits(body, 10, 12); at + 5 <= body.size();) {
    const int pid = low_bits(body, at + 1, 13);
    const std::string_view descriptors = body.substr(at + 5, low_bits(body, at + 3, 12));
    map.pids.insert(pid);
    if (const auto codec = media_codec(static_cast<unsigned char>(body[at]), descriptors)) {
      map.media[pid] = *codec;
    }
    at += 5 + descriptors.size();
  }
  return map;
}

}  // namespace

int pid_of(std::string_view packet) { return low_bits(packet, 1, 13); }

bool starts_a_unit(std::string_view packet) { return (packet[1] & 0x40) != 0; }

void PacketFinder::take(std::string_view bytes,
                        const std::function<void(std::string_view)>& on_packet) {
  constexpr std::size_t widest = 204;
  pending_ += bytes;
  std::string_view rest = pending_;
  while (rest.size() >= skip_ + (stride_ != 0 ? ts_packet_bytes : 2 * widest + 1)) {
    rest.remove_prefix(std::exchange(skip_, 0));
    if (rest[0] != sync_byte) stride_ = 0;
    for (const std::size_t stride : {ts_packet_bytes, std::size_t{192}, widest}) {
      if (stride_ != 0 || rest[0] != sync_byte) break;
      if (rest[stride] == sync_byte && rest[2 * stride] == sync_byte) stride_ = stride;
    }
    if (stride_ != 0) on_packet(rest.substr(0, ts_packet_bytes));
    skip_ = std::max<std::size_t>(stride_, 1);
  }
  pending_.erase(0, pending_.size() - rest.size());
}

std::vector<ProgramMap> TableReader::take(std::string_view packet) {
  std::vector<ProgramMap> maps;
  const int pid = pid_of(packet);
  const auto table = partial_.find(pid);
  const std::size_t payload_at = (packet[3] & 0x20) != 0 ? 5 + mp4::big_endian(packet, 4, 1) : 4;
  if (table == partial_.end() || (packet[3] & 0x10) == 0 || payload_at >= packet.size())
    return maps;
  std::string_view payload = packet.substr(payload_at);
  std::string& partial = table->second;
  if (starts_a_unit(packet)) {
    // The first byte counts the bytes that still belong to the section before.
    const std::string_view tail = payload.substr(1, mp4::big_endian(payload, 0, 1));
    if (!partial.empty()) partial += tail;
    take_sections(pid, maps);
    partial = payload.substr(1 + tail.size());
  } else if (!partial.empty()) {
    partial += payload;
  }
  take_sections(pid, maps);
  return maps;
}

void TableReader::take_sections(int pid, std::vector<ProgramMap>& maps) {
  constexpr std::size_t shortest = 8 + checksum_bytes;
  std::string& partial = partial_[pid];
  while (partial.size() >= 3) {
    const std::size_t size = 3 + low_bits(partial, 1, 12);
    if (partial.size() < size) return;
    const std::string section = partial.substr(0, size);
    partial.erase(0, size);
    const bool current = size >= shortest && (section[5] & 1) != 0;
    if (!current || section_checksum(section) != 0) continue;
    if (pid == 0 && section[0] == 0) take_association(section);
    if (pid == 0 || section[0] != 2) continue;
    maps.push_back(read_program_map(std::string_view(section).substr(0, size - checksum_bytes)));
    maps.back().packets = packets_of(0, association_) + packets_of(pid, section);
  }
}

void TableReader::take_association(std::string_view section) {
  association_ = section;
  std::size_t programs = 0;
  for (std::size_t at = 8; at + 4 + checksum_bytes <= section.size(); at += 4) {
    if (low_bits(section, at, 16) == 0) continue;  // The network's table, not a program.
    partial_.try_emplace(low_bits(section, at + 2, 13));
    ++programs;
  }
  most_programs_ = std::max(most_programs_, programs);
}

std::string with_checksum(std::string section) {
  const std::uint32_t checksum = section_checksum(section);
  for (const int shift : {24, 16, 8, 0}) section += static_cast<char>(checksum >> shift);
  return section;
}

std::string packets_of(int pid, std::string_view section) {
  constexpr std::size_t room = ts_packet_bytes - 4;
  const std::string payload = '\0' + std::string(section);
  std::string packets;
  for (std::size_t at = 0; at < payload.size(); at += room) {
    packets += {sync_byte, static_cast<char>((at == 0 ? 0x40 : 0) | pid >> 8),
                static_cast<char>(pid), static_cast<char>(0x10 | (at / room & 15))};
    packets += payload.substr(at, room);
  }
  packets.resize((packets.size() + ts_packet_bytes - 1) / ts_packet_bytes * ts_packet_bytes,
                 '\xff');
  return packets;
}

}  // namespace millrace::ingest
