#include "millrace/chunkserver/extents.h"

#include <boost/endian/conversion.hpp>

#include <array>
#include <bit>
#include <utility>

#include "millrace/chunkserver/store_format.h"

namespace millrace::chunkserver {
namespace {

constexpr std::size_t extent_bytes = 12;
constexpr std::size_t extents_a_page = 2048;

// A block of RocksDB's begins with its first entry: the lengths of the key's shared part, of its
// own part and of the value, as varints, and then the key with 8 bytes of RocksDB's, and the value.
std::uint64_t offset_in_block(std::size_t value_bytes) {
  return 1 + 1 + (std::bit_width(value_bytes) + 6) / 7 + key_bytes + 8;
}

}  // namespace

std::uint64_t extent_slot_of(std::uint64_t stripe) {
  return first_extent_slot + stripe / extents_a_page;
}

std::optional<Extent> extent_in(std::string_view page, std::uint64_t stripe) {
  const std::size_t at = stripe % extents_a_page * extent_bytes;
  if (at + extent_bytes > page.size()) return std::nullopt;
  const auto* bytes = reinterpret_cast<const unsigned char*>(&page[at]);
  const Extent extent{boost::endian::load_big_u64(bytes), boost::endian::load_big_u32(&bytes[8])};
  return extent.size == 0 ? std::nullopt : std::optional(extent);
}

// A block is written when the next one begins, so the table ends where the open block will start.
void ExtentPages::add(std::size_t chunk_bytes, std::uint64_t table_bytes) {
  const bool begins_a_block = std::exchange(last_block_, table_bytes) != table_bytes;
  if (!begins_a_block || chunk_bytes < block_bytes) return add_hole();
  append({table_bytes + offset_in_block(chunk_bytes), static_cast<std::uint32_t>(chunk_bytes)});
  any_ = true;
}

void ExtentPages::append(Extent extent) {
  std::array<unsigned char, extent_bytes> bytes{};
  boost::endian::store_big_u64(bytes.data(), extent.offset);
  boost::endian::store_big_u32(&bytes[8], extent.size);
  if (pages_.empty() || pages_.back().size() == extents_a_page * extent_bytes) {
    pages_.emplace_back();
  }
  pages_.back().append(bytes.begin(), bytes.end());
}

std::vector<std::string> ExtentPages::finish() {
  return any_ ? std::move(pages_) : std::vector<std::string>();
}

}  // namespace millrace::chunkserver
