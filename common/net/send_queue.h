// What waits to be sent on a connection, in order.
#pragma once

#include <deque>

#include "millrace/common/base/send_buffer.h"

namespace millrace::net {

class SendQueue {
 public:
  void push(SendBuffer piece) {
    bytes_ += piece.size();
    if (piece.size() > 0) pieces_.push_back(std::move(piece));
  }

  // Drops that many bytes from the front.
  void pop(std::size_t bytes) {
    bytes_ -= bytes;
    for (; bytes > 0 && bytes >= pieces_[0].size(); pieces_.pop_front()) bytes -= pieces_[0].size();
    if (bytes > 0) pieces_[0] = pieces_[0].slice(bytes, pieces_[0].size() - bytes);
  }

  // Reads the pieces that are in files, and so lets go of those.
  Status move_into_memory() {
    for (SendBuffer& piece : pieces_) {
      const auto bytes = piece.bytes();
      if (!bytes) return bytes.error();
      piece = *bytes;
    }
    return {};
  }

  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  [[nodiscard]] bool empty() const { return bytes_ == 0; }
  [[nodiscard]] const std::deque<SendBuffer>& pieces() const { return pieces_; }

 private:
  std::deque<SendBuffer> pieces_;
  std::size_t bytes_ = 0;
};

}  // namespace millrace::net
