#include "millrace/common/net/tcp_state.h"

#include <linux/sockios.h>
#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cstddef>

namespace millrace::net {

TcpState tcp_state_of(int socket) {
  tcp_info info{};
  socklen_t size = sizeof info;
  int queued = 0;
  if (::getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) != 0) return {};
  if (info.tcpi_unacked + info.tcpi_notsent_bytes > 0) ::ioctl(socket, SIOCOUTQ, &queued);
  const bool tells_window = size > offsetof(tcp_info, tcpi_snd_wnd);  // From Linux 5.4.
  return {.unacknowledged = static_cast<std::uint64_t>(queued),
          .round_trip = std::chrono::microseconds(std::min(info.tcpi_min_rtt, info.tcpi_rtt)),
          .segment_bytes = info.tcpi_snd_mss,
          .peer_full =
              tells_window && info.tcpi_notsent_bytes > 0 && info.tcpi_snd_wnd < info.tcpi_snd_mss};
}

}  // namespace millrace::net
