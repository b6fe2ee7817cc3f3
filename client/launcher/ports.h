// Loopback ports for the processes of a local cluster.
#pragma once

#include "millrace/client/connection/cluster_file.h"
#include "millrace/common/base/random.h"
#include "millrace/common/net/socket.h"

namespace millrace::launcher {

// Holds each port that it hands out for as long as it lasts, so that none is handed out twice.
class Ports {
 public:
  // The address that the process had, if it still has it or can have it again. New ports come from
  // below the range that outgoing connections use, so that one is still free after a restart.
  std::string address_for(const connection::Process& process, const std::string& before);

  // The same for each of several, with commas between the addresses.
  std::string addresses_for(std::span<const connection::Process> processes,
                            const std::string& before);

 private:
  bool hold(const net::Address& address);

  net::Loop loop_;
  Random random_{fresh_seed()};
  std::vector<net::Listener> held_;
};

// Of a list with commas. Empty if it has too few.
std::string address_at(const std::string& addresses, std::size_t index);

}  // namespace millrace::launcher
