// The players' latest reports, for the dashboard and the metrics. They are kept in memory only.
#pragma once

#include <list>
#include <unordered_map>

#include "millrace/common/base/units.h"
#include "millrace/proto/coordinator.pb.h"

namespace millrace::coordinator {

class Viewings {
 public:
  struct Viewing {
    proto::ViewingReport report;
    Seconds heard;
    bool stall_grew;  // Since the report before.
  };
  struct Totals {
    std::uint64_t begun = 0;
    std::uint64_t finished = 0;
    std::uint64_t stalled = 0;
    Seconds stall{};
    Seconds predicted_stall{};
  };

  void take(const proto::ViewingReport& report, Seconds now);

  // The most recently reported first. Beyond 10,000, the oldest are dropped.
  [[nodiscard]] const std::list<Viewing>& recent() const { return recent_; }
  [[nodiscard]] const Totals& totals() const { return totals_; }

 private:
  std::list<Viewing> recent_;
  std::unordered_map<std::uint64_t, std::list<Viewing>::iterator> by_id_;
  Totals totals_;
};

}  // namespace millrace::coordinator
