// The coordinators of a cluster, and finding the one that leads. Those that do not lead refuse
// every call as `unavailable`, so the leader is whichever gives any other answer.
#pragma once

#include <memory>
#include <vector>

#include "millrace/common/rpc/peer.h"

namespace millrace::cluster {

enum class Retry : std::uint8_t {
  through_an_election,  // For up to 10 s, within the call's time-out.
  one_round,            // For a caller that has something better to do than wait.
};

// A call may reach more than one leader, so every method must be safe to repeat. A lone
// coordinator that cannot be reached fails a call at once: no election will replace it.
// It must outlive the loop's tasks.
class Coordinators {
 public:
  void add(std::unique_ptr<rpc::Peer> peer) { peers_.push_back(std::move(peer)); }

  // Returns the reply's body.
  Task<Result<std::string>> ask(std::uint32_t method, std::string request, rpc::CallOptions options,
                                Retry retry);

  // The one that last answered.
  [[nodiscard]] rpc::Peer& leader() const { return *peers_[leader_]; }

  // All are paused or cut off, so a call would only wait.
  [[nodiscard]] bool silent() const;

  // None is likely to answer: they are silent, or have failed or refused a moment ago.
  [[nodiscard]] bool suspect() const;

 private:
  class Search;

  std::vector<std::unique_ptr<rpc::Peer>> peers_;
  std::size_t leader_ = 0;
  Seconds leaderless_at_ = -forever;
};

}  // namespace millrace::cluster
