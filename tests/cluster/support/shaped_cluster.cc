#include "millrace/tests/cluster/support/shaped_cluster.h"

#include <fmt/format.h>

#include <atomic>
#include <mutex>

#include "millrace/client/launcher/local_cluster.h"
#include "millrace/common/base/text.h"
#include "millrace/common/net/address.h"
#include "millrace/tests/cluster/support/segments.h"
#include "millrace/tests/cluster/support/small_disk.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

// With 2% more for the headers.
void shape_class(unsigned number, double rate) {
  configure_network(fmt::format(
      "tc class replace dev lo parent 1: classid 1:{:x} htb rate {:.0f}bit burst 64k cburst 64k "
      "quantum 9000",
      number, rate * 8.16));
}

// Below the ports that `cluster up` hands out. Classes of paths are numbered from the same count.
std::uint16_t unused_number() {
  static std::atomic<std::uint16_t> next = 7600;
  return next++;
}

Status make_shaped_network() {
  if (Status entered = enter_namespaces(); !entered) return entered;
  try {
    configure_network("ip link set lo mtu 9000");
    configure_network("tc qdisc add dev lo root handle 1: htb");
  } catch (const std::runtime_error& refusal) {
    return Error{ErrorCode::failed, refusal.what()};
  }
  ::setenv("LD_PRELOAD", MILLRACE_PRELOAD, 1);
  return {};
}

}  // namespace

void configure_network(const std::string& words) {
  Command command{{"env", "PATH=/usr/sbin:/sbin:/usr/bin:/bin"}};
  for (const std::string_view word : split(words, ' ')) command.words.emplace_back(word);
  const Finished finished = must(run_program(command));
  if (finished.status != 0) throw std::runtime_error(words + ": " + finished.errors);
}

Status enter_shaped_network() {
  static const Status entered = make_shaped_network();
  return entered;
}

ShapedCluster::ShapedCluster(const std::vector<Server>& servers, const Words& coordinator_flags)
    : scratch_(must(ScratchFolder::make())) {
  launcher::ClusterSpec spec{.coordinator = coordinator_flags,
                             .programs = std::filesystem::path(program()).parent_path()};
  for (const Server& server : servers) spec.origins.push_back(server.flags);
  {
    static std::mutex choosing_ports;
    const std::scoped_lock lock(choosing_ports);
    must(launcher::bring_up(folder(), spec));
  }
  const boost::json::object status = json({"status"});
  for (const auto& server : status.at("servers").as_array()) {
    const std::uint16_t port = must(net::parse_address(server.at("address").as_string())).port;
    shape_class(port, servers.at(ports_.size()).link);
    configure_network(
        fmt::format("tc filter add dev lo parent 1: prio 2 protocol ip u32 match ip sport {0} "
                    "0xffff flowid 1:{0:x}",
                    port));
    ports_.push_back(port);
  }
}

ShapedCluster::~ShapedCluster() {
  gateways_.clear();
  static_cast<void>(launcher::take_down(folder()));
  constexpr double no_limit = 1e10;
  for (const std::uint16_t port : ports_) shape_class(port, no_limit);  // It may be used again.
}

std::string ShapedCluster::name_of(std::size_t server) {
  return fmt::format("origin-{}", server + 1);
}

std::filesystem::path ShapedCluster::file(std::string_view name) const {
  return scratch_.path() / name;
}

Finished ShapedCluster::run(const Words& arguments) const {
  return millrace(joined(arguments, {"--cluster", folder()}));
}

boost::json::object ShapedCluster::json(const Words& arguments) const {
  return millrace_json(joined(arguments, {"--cluster", folder()}));
}

boost::json::value ShapedCluster::status_of(std::size_t server, std::string_view key) const {
  return json({"status"}).at("servers").at(server).at(key);
}

void ShapedCluster::put_video(const std::string& name, int segments, std::uint64_t segment_bytes,
                              const std::string& code) const {
  json({"put", make_segments(file(name), segments, segment_bytes), "--name", name, "--code", code});
}

std::uint16_t ShapedCluster::start_gateway(const std::string& routing, const std::string& host) {
  const std::uint16_t port = unused_number();
  const std::string address = fmt::format("127.0.0.1:{}", port);
  const Command command{{"env", "SOURCE_HOST=" + host, program(), "gateway", "--cluster", folder(),
                         "--listen", address, "--cache", "0", "--routing", routing}};
  gateways_.emplace_back(
      [command](std::stop_token stop) { static_cast<void>(run_program(command, stop)); });
  wait_until("the gateway answers", [&] {
    return must(run_program(
                    {{"curl", "--silent", "--fail", "--noproxy", "*", address + "/healthz"}}))
               .status == 0;
  });
  return port;
}

void ShapedCluster::set_link(std::size_t server, double rate) const {
  shape_class(port_of(server), rate);
}

void ShapedCluster::set_path(std::size_t server, const std::string& host, double rate) const {
  const std::uint16_t number = unused_number();
  shape_class(number, rate);
  configure_network(
      fmt::format("tc filter add dev lo parent 1: prio 1 protocol ip u32 match ip dst {} match ip "
                  "sport {} 0xffff flowid 1:{:x}",
                  host, port_of(server), number));
}

void ShapedCluster::set_disk_crawling(std::size_t server, bool crawls) const {
  const auto flag = folder() / name_of(server) / "crawl";
  if (crawls) {
    must(File::create(flag));
  } else {
    std::filesystem::remove(flag);
  }
}

void ShapedCluster::kill(std::size_t server) const { kill_process(folder(), name_of(server)); }

}  // namespace millrace::test
