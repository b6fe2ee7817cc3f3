// Scheduling: which waiting request a server takes next.
//
// To add a policy, write its ranking and give it a line in scheduling.cc.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>

#include "millrace/common/base/result.h"
#include "millrace/common/base/units.h"

namespace millrace::policy {

struct ChunkRequest {
  std::uint64_t id = 0;  // The caller's own; it comes back when the chunk has been served.
  std::uint64_t bytes = 0;
  Seconds deadline = forever;  // When the viewer needs the chunk.
  std::uint64_t draw = 0;      // Decides the service time.
  // Decides the stream. Without it, the request joins the one with the least work.
  std::optional<std::uint64_t> stream_draw{};
  bool background = false;  // Repair, scrub or a copy: it is begun only while no viewer waits.
  std::uint64_t read = 0;   // The same for all the chunks of one viewing or download, or zero.
  Seconds wanted{};         // Since when its reader has wanted the stripe.
  double share = 0;  // Of the server's time, which a background request gets even if viewers wait.
};

// What a queue knows as a request joins it.
struct Turn {
  Seconds work{};               // What the request takes on average.
  double begun = 0;             // The highest rank whose service has begun.
  double previous = -HUGE_VAL;  // The rank of its read's last request, if that read is still here.
};

struct SchedulingPolicy {
  std::string_view name;
  // The lowest rank is served first, and equal ranks in the order of their arrival.
  double (*rank)(const ChunkRequest&, const Turn&);
  bool overtakes;               // Whether a request can be passed by one that came later.
  bool by_read = false;         // Whether it needs to know which read a request is part of.
  bool newcomers_pass = false;  // Whether a new viewer gets ahead of the backlog.
};

// The default comes first.
std::span<const SchedulingPolicy> scheduling_policies();
Result<const SchedulingPolicy*> find_scheduling(std::string_view name);

// Applies a scheduling policy to the viewers' requests that join and leave one queue.
class Ranker {
 public:
  explicit Ranker(const SchedulingPolicy& policy) : policy_(&policy) {}

  // Returns the request's rank. `work` is what it takes on average.
  double join(const ChunkRequest& request, Seconds work);
  void begin_service(double rank) { highest_begun_ = std::max(highest_begun_, rank); }
  void leave(std::uint64_t read);

  [[nodiscard]] const SchedulingPolicy& policy() const { return *policy_; }
  [[nodiscard]] std::size_t reads() const { return reads_.size(); }  // Those with a request here.

 private:
  struct Read {
    std::size_t requests = 0;
    double last_rank = -HUGE_VAL;
  };

  const SchedulingPolicy* policy_;
  std::unordered_map<std::uint64_t, Read> reads_;
  double highest_begun_ = 0;
};

// Background work that has a share earns credit while it waits behind viewers. Once that pays for
// its next request, the request goes first. Work is in any one unit.
class BackgroundCredit {
 public:
  void earn(double viewers_work, double share) {
    share = std::min(share, largest_share);
    credit_ += viewers_work * share / (1 - share);
  }
  [[nodiscard]] bool covers(double work) const { return credit_ > 0 && credit_ >= work; }
  void spend(double work) { credit_ = std::max(credit_ - work, 0.0); }

 private:
  static constexpr double largest_share = 0.9;

  double credit_ = 0;
};

}  // namespace millrace::policy
