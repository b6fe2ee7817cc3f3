#include "millrace/common/disk/log_file.h"

#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <bit>
#include <optional>
#include <utility>

#include "millrace/common/codec/checksum.h"

namespace millrace::disk {
namespace {

// A record is one or more fragments, none of which crosses the border of a block. A fragment's
// header has a checksum (4 bytes) of its type and payload, the payload's length (2) and the type.
constexpr std::size_t log_block_bytes = 32768;
constexpr std::size_t header_bytes = 7;
enum FragmentType : char { whole = 1, first = 2, middle = 3, last = 4 };

class Fragments {
 public:
  explicit Fragments(std::string_view file) : file_(file) {}

  // Where the header at `at` says that its fragment ends.
  [[nodiscard]] std::size_t stated_end(std::size_t at) const {
    return at + header_bytes + boost::endian::load_little_u16(bytes(at + 4));
  }

  [[nodiscard]] bool checksum_holds(std::size_t at, std::size_t end) const {
    if (end < at + header_bytes || end > block_end(at)) return false;
    const std::uint32_t crc = codec::crc32c(file_.substr(at + 6, end - at - 6));
    return std::rotr(crc, 15) + 0xa282ead8 == boost::endian::load_little_u32(bytes(at));
  }

  // The start of the first sound fragment after `at`, or the end of the file.
  [[nodiscard]] std::size_t next_sound(std::size_t at) const {
    while (++at + header_bytes <= file_.size()) {
      const char type = file_[at + 6];
      if (type >= whole && type <= last && checksum_holds(at, stated_end(at))) return at;
    }
    return file_.size();
  }

  [[nodiscard]] std::size_t block_end(std::size_t at) const {
    return std::min(file_.size(), (at / log_block_bytes + 1) * log_block_bytes);
  }

 private:
  [[nodiscard]] const unsigned char* bytes(std::size_t at) const {
    return reinterpret_cast<const unsigned char*>(&file_[at]);
  }

  std::string_view file_;
};

}  // namespace

LogContents parse_log(std::string_view file) {
  const Fragments fragments(file);
  LogContents log;
  std::optional<std::string> record;
  for (std::size_t at = 0, end = 0; at < file.size(); at = end) {
    end = fragments.block_end(at);
    if (end - at < header_bytes) continue;  // Padding.
    end = fragments.stated_end(at);
    if (!fragments.checksum_holds(at, end)) {
      const bool cut_short = end > file.size() || file.find_first_not_of('\0', at) == file.npos;
      end = fragments.next_sound(at);
      const bool only_length_is_wrong = fragments.checksum_holds(at, end);
      if (!cut_short || end < file.size() || only_length_is_wrong) log.damaged = true;
      if (!only_length_is_wrong) {
        record.reset();
        continue;
      }
    }
    const char type = file[at + 6];
    if (type == whole || type == first) record.emplace();
    if (!record || type < whole || type > last) continue;
    record->append(file.substr(at + header_bytes, end - at - header_bytes));
    if (type == whole || type == last) log.records.push_back(*std::exchange(record, std::nullopt));
  }
  return log;
}

}  // namespace millrace::disk
