// Bytes that come once and in order, as from a pipe or a socket.
#pragma once

#include <span>

#include "millrace/common/base/bytes.h"
#include "millrace/common/net/task.h"

namespace millrace::storage {

class Source {
 public:
  virtual ~Source() = default;

  // Returns how much of `into` it has filled. Less than all means that the source has ended, and
  // that it vouches for all that it gave. It is not read again after that.
  virtual Task<Result<std::size_t>> read(std::span<char> into) = 0;
};

// A source whose bytes arrive in pieces of its own choosing.
class PieceSource : public Source {
 public:
  Task<Result<std::size_t>> read(std::span<char> into) override;

 protected:
  // It lasts until the next call. An empty one is the end.
  virtual Task<Result<std::string_view>> next_piece() = 0;

 private:
  std::string_view left_;
};

}  // namespace millrace::storage
