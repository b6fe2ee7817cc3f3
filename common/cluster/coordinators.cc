#include "millrace/common/cluster/coordinators.h"

#include <algorithm>

namespace millrace::cluster {
namespace {

constexpr Seconds time_for_an_election{10};
constexpr Seconds between_askings{0.15};

}  // namespace

// One call's way to the leader. It goes to the last known one, and to all the others as soon as
// that fails or falls silent. A silent one is not given up, since it may only be far away.
class Coordinators::Search {
 public:
  Search(Coordinators& all, Retry retry, Seconds timeout)
      : all_(all), persistence_(retry), timeout_(timeout), asked_(all.peers_.size()) {}

  // Returns the call that a leader answered, which lasts as long as this search.
  Task<Result<const rpc::Call*>> run(std::uint32_t method, const std::string& request,
                                     const Pieces& payload) {
    while (true) {
      for (std::size_t i = 0; i < asked_.size(); ++i) {
        if (!has_answered(i)) continue;
        all_.leader_ = i;
        all_.leaderless_at_ = -forever;
        co_return asked_[i].call.get();
      }
      if (peer(first_).silent()) widen();
      if (hopeless() || steady_now() >= started_ + timeout_) break;
      for (std::size_t i = 0; i < asked_.size(); ++i) {
        if (!is_due(i)) continue;
        asked_[i].call = peer(i).start_raw(method, request, completions_, i, payload);
      }
      completions_.tags.clear();
      const Seconds look_again = widened_at_ ? steady_now() + between_askings / 3 : forever;
      co_await completions_.signal.wait(std::min(look_again, started_ + timeout_));
    }
    if (widened_at_) all_.leaderless_at_ = steady_now();
    co_return failure();
  }

 private:
  struct Asked {
    std::unique_ptr<rpc::Call> call;
    std::optional<Error> failure;
    bool refused = false;  // It lives, and the failure is in its own words.
    Seconds failed_at = -forever;
  };

  [[nodiscard]] rpc::Peer& peer(std::size_t i) const { return *all_.peers_[i]; }

  void widen() { widened_at_ = widened_at_.value_or(steady_now()); }

  bool has_answered(std::size_t i) {
    Asked& asked = asked_[i];
    if (!asked.call || !asked.call->done()) return false;
    const Status& outcome = asked.call->outcome();
    if (outcome || outcome.error().code != ErrorCode::unavailable) return true;
    asked = {nullptr, outcome.error(), !peer(i).suspect(), steady_now()};
    widen();
    return false;
  }

  [[nodiscard]] bool persists() const {
    return persistence_ == Retry::through_an_election &&
           (asked_.size() > 1 || stands_for_election_);
  }

  [[nodiscard]] bool is_due(std::size_t i) const {
    if (asked_[i].call || (i != first_ && !widened_at_)) return false;
    if (!persists()) return !asked_[i].failure && !is_passed_over(i);
    return steady_now() >= asked_[i].failed_at + between_askings;
  }

  [[nodiscard]] bool is_passed_over(std::size_t i) const {
    return asked_.size() > 1 && peer(i).silent();
  }

  bool hopeless() {
    stands_for_election_ = stands_for_election_ || asked_[first_].refused;
    if (!widened_at_) return false;
    if (persists() && steady_now() < *widened_at_ + time_for_an_election) return false;
    // The leader may be at work on it. Those that have refused before do not count.
    for (std::size_t i = 0; i < asked_.size(); ++i) {
      const bool refuses_promptly = steady_now() < asked_[i].failed_at + time_for_an_election / 10;
      const bool at_work = asked_[i].call && !refuses_promptly;
      if ((at_work || !asked_[i].failure) && !is_passed_over(i)) return false;
    }
    return true;
  }

  // One that lives knows best why there is no leader.
  [[nodiscard]] Error failure() const {
    const auto refusal = std::ranges::find(asked_, true, &Asked::refused);
    if (refusal != asked_.end()) return *refusal->failure;
    const Seconds waited = std::min(steady_now() - started_, timeout_);
    std::string message;
    for (std::size_t i = 0; i < asked_.size(); ++i) {
      if (i != first_ && !widened_at_) continue;
      const Error silence = peer(i).out_of_reach("no answer in " + format_duration(waited));
      message += (message.empty() ? "" : "; ") + asked_[i].failure.value_or(silence).message;
    }
    return {ErrorCode::unavailable, message};
  }

  Coordinators& all_;
  Retry persistence_;
  Seconds timeout_;
  Seconds started_ = steady_now();
  std::size_t first_ = all_.leader_;
  std::optional<Seconds> widened_at_;
  bool stands_for_election_ = false;
  rpc::CompletionQueue completions_;
  std::vector<Asked> asked_;
};

Task<Result<std::string>> Coordinators::ask(std::uint32_t method, std::string request,
                                            rpc::CallOptions options, Retry retry) {
  Search search(*this, retry, options.timeout);
  const auto answered = co_await search.run(method, request, options.payload);
  if (!answered) co_return answered.error();
  const rpc::Call& call = **answered;
  if (!call.outcome()) co_return call.outcome().error();
  if (options.reply_payload != nullptr) *options.reply_payload = call.payload();
  co_return call.body();
}

bool Coordinators::silent() const { return std::ranges::all_of(peers_, &rpc::Peer::silent); }

bool Coordinators::suspect() const {
  return steady_now() < leaderless_at_ + between_askings ||
         std::ranges::all_of(peers_, &rpc::Peer::suspect);
}

}  // namespace millrace::cluster
