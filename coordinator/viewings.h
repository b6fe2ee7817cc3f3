// The viewings' latest reports, for those who look at them. They are kept in memory only.
#pragma once

#include <list>
#include <unordered_map>

#include "millrace/common/base/units.h"
#include "millrace/common/http/metrics.h"
#include "millrace/proto/coordinator.pb.h"

namespace millrace::coordinator {

inline constexpr Seconds silence_means_gone{15};
inline constexpr std::size_t max_viewings = 100'000;

// Whether its names and figures are within their bounds. Any reader may send one.
bool is_plausible(const proto::ViewingReport& report);

class Viewings {
 public:
  // What one gateway has seen. A balancer may spread a viewing's requests over several.
  struct Part {
    std::uint64_t gateway;
    std::uint64_t segments = 0;
    double stall_s = 0;
  };
  struct Viewing {
    proto::ViewingReport report;  // The latest, with the sums of the parts.
    std::vector<Part> parts;
    Seconds heard{};
    bool stall_grew = false;    // Since the report before.
    bool has_finished = false;  // It may go on after that, if it was only paused.

    [[nodiscard]] bool through_gateway() const { return parts.front().gateway != 0; }
  };
  struct Totals {
    std::uint64_t begun = 0;
    std::uint64_t finished = 0;
    std::uint64_t stalled = 0;
    Seconds stall{};
    Seconds predicted_stall{};
    http::Histogram startup{};
  };

  // The report is plausible. `gateway` is zero if it comes from the player itself.
  void take(const proto::ViewingReport& report, Seconds now, std::uint64_t gateway = 0);

  // The most recently reported first. Beyond 10,000, those that have fallen silent are dropped.
  [[nodiscard]] const std::list<Viewing>& recent() const { return recent_; }
  [[nodiscard]] const Totals& totals() const { return totals_; }

 private:
  void count(const proto::ViewingReport& before, Viewing& viewing);

  std::list<Viewing> recent_;
  std::unordered_map<std::uint64_t, std::list<Viewing>::iterator> by_id_;
  Totals totals_;
};

}  // namespace millrace::coordinator
