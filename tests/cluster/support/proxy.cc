#include "millrace/tests/cluster/support/proxy.h"

#include <array>
#include <atomic>
#include <thread>

#include "millrace/common/base/units.h"
#include "millrace/common/net/socket.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

struct Proxy::Running {
  using Shared = std::shared_ptr<net::Socket>;

  explicit Running(net::Address to) : target(std::move(to)) {
    loop.spawn(keep_accepting());
    thread = std::jthread([this](std::stop_token stop) {
      loop.serve(std::move(stop));
      loop.abandon_tasks();
    });
  }

  Task<> keep_accepting() {
    while (true) loop.spawn(join(std::make_shared<net::Socket>(co_await listener.accept())));
  }

  Task<> join(Shared caller) {
    const auto callee = std::make_shared<net::Socket>(loop);
    if (const auto connected = co_await callee->connect(target); !connected) co_return;
    loop.spawn(carry(caller, callee, false));
    loop.spawn(carry(callee, caller, true));
  }

  // A stream that has lost bytes stays broken.
  Task<> carry(Shared from, Shared to, bool replies) {
    std::string buffer(64 * kib, '\0');
    bool broken = false;
    while (const auto count = co_await from->read_some(buffer)) {
      broken = broken || state == State::cut || (replies && state == State::losing_replies);
      if (broken) lost += *count;
      const std::array<std::string_view, 1> piece{std::string_view(buffer).substr(0, *count)};
      if (broken) continue;
      if (const Status sent = co_await to->write(piece); !sent) break;
    }
    to->close();
  }

  net::Address target;
  net::Loop loop;
  net::Listener listener = must(net::Listener::open(loop, {}));
  net::Address address = listener.address();
  std::atomic<State> state = State::whole;
  std::atomic<std::uint64_t> lost = 0;
  std::jthread thread;
};

Proxy::Proxy(const std::string& target)
    : running_(std::make_unique<Running>(must(net::parse_address(target)))) {}
Proxy::~Proxy() = default;

std::string Proxy::address() const { return net::format_address(running_->address); }
void Proxy::set(State state) { running_->state = state; }
std::uint64_t Proxy::bytes_lost() const { return running_->lost; }

}  // namespace millrace::test
