// Tells when the coordinator is past its capacity, and which routings to refuse then.
//
// It is past it when requests wait for the loop, and keep waiting. A client that is refused routes
// for itself for about a second, so refusing a few sheds much, and heartbeats and writes go on.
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
