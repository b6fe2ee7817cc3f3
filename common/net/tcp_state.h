// What the kernel knows of the bytes that were written to a TCP socket.
#pragma once

#include <cstdint>

#include "millrace/common/base/units.h"

namespace millrace::net {

struct TcpState {
  std::uint64_t unacknowledged = 0;  // Sent or not.
  Seconds round_trip{};              // The shortest so far.
  std::uint64_t segment_bytes = 0;
  bool peer_full = false;  // Bytes wait because the peer's receive window is closed.
};

// All zero for a socket that has been closed.
TcpState tcp_state_of(int socket);

}  // namespace millrace::net
