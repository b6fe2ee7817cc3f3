// An erasure code, written "4+6": 4 data and 6 parity chunks a stripe.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "millrace/common/base/result.h"

namespace millrace {

struct Code {
  static constexpr std::size_t max_width = 255;  // Reed-Solomon over GF(256).

  std::size_t data = 4;
  std::size_t parity = 6;

  auto operator<=>(const Code&) const = default;

  [[nodiscard]] std::size_t width() const { return data + parity; }

  [[nodiscard]] bool valid() const {
    return data >= 1 && data <= max_width && parity <= max_width - data;
  }

  // The size of each chunk of a stripe of this many bytes.
  [[nodiscard]] std::uint64_t chunk_size(std::uint64_t stripe_bytes) const {
    return (stripe_bytes + data - 1) / data;
  }
};

// Fails with `invalid` unless the code is valid().
Status check_code(Code code);

Result<Code> parse_code(std::string_view text);
std::string format_code(Code code);

// The default code where it fits on this many servers, and otherwise the widest like it that does.
Code code_for(std::size_t servers);

}  // namespace millrace
