#include "millrace/client/storage/source.h"

namespace millrace::storage {

Task<Result<std::size_t>> PieceSource::read(std::span<char> into) {
  std::size_t filled = 0;
  while (filled < into.size()) {
    if (left_.empty()) {
      const auto piece = co_await next_piece();
      if (!piece) co_return piece.error();
      if (piece->empty()) break;
      left_ = *piece;
    }
    const std::size_t copied = left_.copy(&into[filled], into.size() - filled);
    left_.remove_prefix(copied);
    filled += copied;
  }
  co_return filled;
}

}  // namespace millrace::storage
