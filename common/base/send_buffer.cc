#include "millrace/common/base/send_buffer.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

namespace millrace {
namespace {

// The mapping is never touched, so it costs no memory, and a failing disk cannot raise a signal.
bool is_cached(const File& file, std::uint64_t offset, std::size_t size) {
  const std::size_t page = ::sysconf(_SC_PAGESIZE);
  const std::size_t length = size + offset % page;
  void* const mapping = ::mmap(nullptr, length, PROT_NONE, MAP_SHARED, file.descriptor(),
                               static_cast<off_t>(offset - offset % page));
  if (mapping == MAP_FAILED) return false;
  std::vector<unsigned char> pages((length + page - 1) / page);
  const bool known = ::mincore(mapping, length, pages.data()) == 0;
  ::munmap(mapping, length);
  return known && std::ranges::all_of(pages, [](unsigned char state) { return (state & 1) != 0; });
}

// A new descriptor has the lowest free number, which so tells how many are in use.
bool can_be_spared(const File& file) { return file.descriptor() < ::sysconf(_SC_OPEN_MAX) / 2; }

}  // namespace

std::optional<SendBuffer> SendBuffer::if_cached(File file, std::uint64_t offset, std::size_t size) {
  if (!can_be_spared(file) || !is_cached(file, offset, size)) return std::nullopt;
  SendBuffer buffer;
  buffer.size_ = size;
  buffer.file_ = std::make_shared<const File>(std::move(file));
  buffer.offset_ = offset;
  return buffer;
}

std::optional<SendBuffer> SendBuffer::move_to_memfd(const Pieces& pieces) {
  auto file = File::in_memory();
  if (!file || !can_be_spared(*file)) return std::nullopt;
  std::size_t size = 0;
  for (const Bytes& piece : pieces) {
    if (!file->append(piece.view())) return std::nullopt;
    size += piece.size();
  }
  return if_cached(std::move(*file), 0, size);
}

SendBuffer SendBuffer::slice(std::size_t offset, std::size_t size) const {
  if (!file_) return bytes_.slice(offset, size);
  check(offset <= size_ && size <= size_ - offset, "a slice lies within its buffer");
  SendBuffer part = *this;
  part.offset_ += offset;
  part.size_ = size;
  return part;
}

Result<Bytes> SendBuffer::bytes() const {
  if (!file_) return bytes_;
  Bytes copy(size_);
  if (const Status read = file_->read_at(offset_, copy.writable()); !read) return read.error();
  return copy;
}

}  // namespace millrace
