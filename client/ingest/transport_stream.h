// Reads the packets and program tables of MPEG-TS (ISO/IEC 13818-1, section 2.4). ffmpeg reports
// only one state of the tables, and a broadcast may change them at any time. Pure.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace millrace::ingest {

inline constexpr std::size_t ts_packet_bytes = 188;

int pid_of(std::string_view packet);
bool starts_a_unit(std::string_view packet);  // A table or a frame.

// Finds the packets in a file's bytes, whether they are 188, 192 or 204 bytes apart, and finds them
// again after damage.
class PacketFinder {
 public:
  // Takes the next bytes, in pieces of any size, and passes on each whole packet of 188 bytes.
  void take(std::string_view bytes, const std::function<void(std::string_view)>& on_packet);

 private:
  std::string pending_;
  std::size_t stride_ = 0;  // Zero while out of step.
  std::size_t skip_ = 0;    // Bytes before the next packet.
};

// One version of a program's map table.
struct ProgramMap {
  int number = 0;
  std::map<int, int> media{};  // Picture and sound: by PID, a number that differs between codecs.
  std::set<int> pids{};        // Of all its streams.
  std::string packets{};       // The tables with which a file of this program can start.
};

// A section has at most 4,098 bytes and there are 8,192 PIDs, which bounds what this holds.
class TableReader {
 public:
  // Returns the program maps that end in this packet. Sections with a wrong checksum are ignored.
  std::vector<ProgramMap> take(std::string_view packet);

  // The most programs that one association table has listed.
  [[nodiscard]] std::size_t most_programs() const { return most_programs_; }

 private:
  void take_sections(int pid, std::vector<ProgramMap>& maps);
  void take_association(std::string_view section);

  std::map<int, std::string> partial_{{0, ""}};  // By the PID of each known table.
  std::string association_;
  std::size_t most_programs_ = 0;
};

// Appends the checksum to a section's other bytes.
std::string with_checksum(std::string section);

// A section as whole packets.
std::string packets_of(int pid, std::string_view section);

}  // namespace millrace::ingest
