// A piece of memory that is shared, not copied, on its way from the disk to the screen.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/check.h"

namespace millrace {

// Copies and slices refer to the same memory, and keep it alive. Fill it before sharing it.
class Bytes {
 public:
  Bytes() = default;

  // Its contents are undefined. It starts at a cache line, which ISA-L is a tenth faster with.
  explicit Bytes(std::size_t size) : size_(size) {
    constexpr std::size_t line = 64;
    const std::shared_ptr<char[]> memory(new char[size + line - 1]);
    data_ = {memory, memory.get() + -reinterpret_cast<std::uintptr_t>(memory.get()) % line};
  }

  // Memory that `owner` keeps alive.
  Bytes(const std::shared_ptr<void>& owner, std::string_view bytes)
      : data_(owner, const_cast<char*>(bytes.data())), size_(bytes.size()) {}

  static Bytes from(std::string text) {
    const auto owner = std::make_shared<std::string>(std::move(text));
    return {owner, *owner};
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] std::string_view view() const { return {data_.get(), size_}; }
  [[nodiscard]] std::span<char> writable() const { return {data_.get(), size_}; }

  [[nodiscard]] Bytes slice(std::size_t offset, std::size_t size) const {
    check(offset <= size_ && size <= size_ - offset, "a slice lies within its bytes");
    return {data_, view().substr(offset, size)};
  }

 private:
  std::shared_ptr<char> data_;
  std::size_t size_ = 0;
};

// A sequence of bytes, in several buffers.
using Pieces = std::vector<Bytes>;

}  // namespace millrace
