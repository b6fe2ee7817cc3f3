#include "millrace/tests/bench/links/delay_line.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <deque>
#include <fstream>

#include "millrace/common/base/clock.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/random.h"

namespace millrace::bench {
namespace {

// The delay wanders between its bounds, anew every 5 ms, so jitter bunches packets and does not
// reorder them.
void carry(std::stop_token stop, int device, Seconds delay, Seconds jitter) {
  std::deque<std::pair<Seconds, std::string>> packets;
  std::string arriving(64 * kib, '\0');
  while (!stop.stop_requested()) {
    pollfd readable{device, POLLIN, 0};
    ::poll(&readable, 1, 1);
    const Seconds now = steady_now();
    Random random(static_cast<std::uint64_t>(now / Seconds(0.005)));
    const Seconds due = now + delay + jitter * (2 * random.uniform() - 1);
    for (ssize_t size = 0; (size = ::read(device, arriving.data(), arriving.size())) > 0;) {
      packets.emplace_back(due, arriving.substr(0, size));
    }
    for (; !packets.empty() && packets.front().first <= now; packets.pop_front()) {
      const std::string& packet = packets.front().second;
      if (::write(device, packet.data(), packet.size()) < 0) return;
    }
  }
}

}  // namespace

DelayLine::DelayLine(const test::ShapedCluster& cluster, std::size_t servers, Seconds delay,
                     Seconds jitter)
    : device_(::open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC)) {
  ifreq request{};
  std::string_view("delay").copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_flags = IFF_TUN | IFF_NO_PI;
  if (::ioctl(device_.number(), TUNSETIFF, &request) != 0) {
    throw std::runtime_error(system_error("cannot make a tun device").message);
  }
  test::configure_network("ip link set delay up mtu 9000 txqueuelen 10000");
  for (const char* setting : {"delay/route_localnet", "delay/accept_local"}) {
    std::ofstream(fmt::format("/proc/sys/net/ipv4/conf/{}", setting)) << 1;
  }
  for (const char* setting : {"delay/rp_filter", "all/rp_filter"}) {
    std::ofstream(fmt::format("/proc/sys/net/ipv4/conf/{}", setting)) << 0;
  }
  carrier_ = std::jthread(carry, device_.number(), delay, jitter);
  test::configure_network("tc qdisc add dev lo ingress");
  for (std::size_t server = 0; server < servers; ++server) {
    test::configure_network(
        fmt::format("tc filter add dev lo parent ffff: protocol ip u32 match ip sport {} 0xffff "
                    "action mirred egress redirect dev delay",
                    cluster.port_of(server)));
  }
}

DelayLine::~DelayLine() { test::configure_network("tc qdisc del dev lo ingress"); }

}  // namespace millrace::bench
