// A cluster whose limit is the network: the kernel shapes what each server's port sends.
// Whatever goes wrong here throws.
#pragma once

#include <list>
#include <thread>

#include "millrace/tests/cluster/support/test_cluster.h"

namespace millrace::test {

// Moves this process to a network of its own, whose loopback can be shaped. Call it first.
Status enter_shaped_network();

// Several may run side by side.
class ShapedCluster {
 public:
  struct Server {
    double link;    // Bytes a second.
    Words flags{};  // Of its chunk server.
  };

  explicit ShapedCluster(const std::vector<Server>& servers, const Words& coordinator_flags = {});
  ShapedCluster(const ShapedCluster&) = delete;
  ~ShapedCluster();

  [[nodiscard]] static std::string name_of(std::size_t server);
  [[nodiscard]] std::uint16_t port_of(std::size_t server) const { return ports_.at(server); }
  [[nodiscard]] std::filesystem::path file(std::string_view name) const;
  [[nodiscard]] std::filesystem::path folder() const { return file("cluster"); }

  // These two add --cluster.
  [[nodiscard]] Finished run(const Words& arguments) const;
  boost::json::object json(const Words& arguments) const;
  // One of the server's values in `status`.
  [[nodiscard]] boost::json::value status_of(std::size_t server, std::string_view key) const;

  // Stores an HLS video of equal segments of 4 s, which are called 0.ts, 1.ts and so on.
  void put_video(const std::string& name, int segments, std::uint64_t segment_bytes,
                 const std::string& code) const;
  // Without a cache. Its connections come from `host`, any address of the loopback. Returns its
  // port.
  std::uint16_t start_gateway(const std::string& routing = "water-filling",
                              const std::string& host = "127.0.0.1");

  void set_link(std::size_t server, double rate) const;
  // Gives what the server sends to that host a link of its own.
  void set_path(std::size_t server, const std::string& host, double rate) const;
  void set_disk_crawling(std::size_t server, bool crawls) const;  // At 200 ms a read.
  void kill(std::size_t server) const;

 private:
  ScratchFolder scratch_;
  std::vector<std::uint16_t> ports_;
  std::list<std::jthread> gateways_;
};

// Runs `tc` or `ip` with these words.
void configure_network(const std::string& words);

}  // namespace millrace::test
