// Bounds a server's connections, so that those who say nothing cannot keep out those who would.
#pragma once

#include <map>

#include "millrace/common/rpc/channel.h"

namespace millrace::rpc {

enum class ConnectionId : std::uint64_t {};

// A connection is unauthenticated until it has proved a token.
struct ConnectionLimits {
  std::size_t unauthenticated = 1024;  // Past it, the oldest is closed.
  Seconds time_to_authenticate{10};
  std::size_t authenticated = 10'000;  // Past it, the longest silent is closed,
  Seconds idle_when_full{10};          // if it has been silent this long.
};

class ConnectionLimiter {
 public:
  explicit ConnectionLimiter(ConnectionLimits limits) : limits_(limits) {}

  // Ids ascend.
  void arrive(ConnectionId id, std::shared_ptr<Channel> channel);

  // Counts the connection as authenticated, if there is room.
  Status admit(ConnectionId id);
  void leave(ConnectionId id);

  // Closes the strangers whose time is up. It never ends.
  Task<> enforce_timeouts();

 private:
  struct Entry {
    std::shared_ptr<Channel> channel;
    Seconds arrived;
  };

  void close_oldest_unauthenticated();

  ConnectionLimits limits_;
  std::map<ConnectionId, Entry> unauthenticated_;
  std::map<ConnectionId, Entry> authenticated_;
};

}  // namespace millrace::rpc
