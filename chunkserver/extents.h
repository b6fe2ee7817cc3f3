// Where a shard's large chunks lie in its table file, so that the kernel can send them from there.
//
// An extent is only a short cut: every chunk can be read through RocksDB without one, and a reader
// checks what it is sent. They are stored in pages, after the chunks.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace millrace::chunkserver {

struct Extent {
  std::uint64_t offset;
  std::uint32_t size;
};

std::uint64_t extent_slot_of(std::uint64_t stripe);
std::optional<Extent> extent_in(std::string_view page, std::uint64_t stripe);

// Follows a table while it is written.
class ExtentPages {
 public:
  // `table_bytes` is the size of the table right after the chunk was put into it.
  void add(std::size_t chunk_bytes, std::uint64_t table_bytes);
  void add_hole() { append({0, 0}); }

  // For the slots from `first_extent_slot` on. None if no chunk has an extent.
  [[nodiscard]] std::vector<std::string> finish();

 private:
  void append(Extent extent);

  std::vector<std::string> pages_;
  std::optional<std::uint64_t> last_block_;
  bool any_ = false;
};

}  // namespace millrace::chunkserver
