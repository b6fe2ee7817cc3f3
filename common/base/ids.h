// The identities of things. Each is random, so that nobody has to hand them out.
#pragma once

#include <charconv>
#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

#include "millrace/common/base/random.h"

namespace millrace {

enum class ClusterId : std::uint64_t {};
enum class ServerId : std::uint64_t {};  // Belongs to a store on disk, not to a name or an address.
enum class UploadId : std::uint64_t {};

// Which chunk of every stripe a shard holds: 0 to k-1 are data, and the rest parity. A number
// becomes one only by name, so a stripe or a server cannot be passed in its place. It converts back
// by itself, since it indexes a copy's shards.
class ShardIndex {
 public:
  constexpr ShardIndex() = default;
  constexpr explicit ShardIndex(std::integral auto number)
      : number_(static_cast<std::uint8_t>(number)) {}

  constexpr operator std::uint8_t() const { return number_; }
  [[nodiscard]] constexpr int number() const { return number_; }  // For messages.

 private:
  std::uint8_t number_ = 0;
};

struct ShardId {
  UploadId upload{};
  ShardIndex index{};

  auto operator<=>(const ShardId&) const = default;
};

struct ChunkId {
  ShardId shard;
  std::uint64_t stripe = 0;
};

template <class Id>
constexpr std::uint64_t number_of(Id id) {
  return static_cast<std::uint64_t>(id);
}

// Never zero, which stands for "none".
template <class Id>
Id fresh_id() {
  const std::uint64_t number = fresh_seed();
  return number == 0 ? fresh_id<Id>() : Id{number};
}

// Sixteen digits, which sort as the numbers do.
template <class Id>
std::string hex(Id id) {
  std::string digits;
  for (int shift = 60; shift >= 0; shift -= 4) {
    digits += "0123456789abcdef"[number_of(id) >> shift & 15];
  }
  return digits;
}

// Reads the digits at the start of the text. With none, it is zero.
template <class Id>
Id from_hex(std::string_view text) {
  std::uint64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number, 16);
  return Id{number};
}

}  // namespace millrace
