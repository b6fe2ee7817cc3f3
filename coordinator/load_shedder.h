// Detects that the coordinator is overloaded, and then refuses some requests to route.
//
// It is overloaded when several turns of its event loop in a row are slow. A refused client routes
// for itself for about a second, so a few refusals remove much load. Heartbeats and writes are
// never refused.
#pragma once

#include "millrace/common/base/random.h"
#include "millrace/common/net/loop.h"
#include "millrace/common/net/wait.h"

namespace millrace::coordinator {

class LoadShedder {
 public:
  // Starts measuring. It must then outlive the loop's tasks.
  void watch(net::Loop& loop) { loop.spawn(keep_measuring()); }

  // Call it for each routing.
  [[nodiscard]] bool admit();

  // How long a turn of the loop has just taken.
  void observe(Seconds turn);

  [[nodiscard]] std::uint64_t admitted() const { return admitted_; }
  [[nodiscard]] std::uint64_t refused() const { return refused_; }

 private:
  Task<> keep_measuring();

  std::uint64_t admitted_ = 0;
  std::uint64_t refused_ = 0;
  std::uint64_t asked_before_ = 0;  // At the last observation.
  int slow_turns_ = 0;              // In a row.
  Random random_{1};
  net::AsyncCondition asked_;
};

}  // namespace millrace::coordinator
