// Waiting, for another task or for the clock.
#pragma once

#include <boost/intrusive/list.hpp>

#include <list>
#include <memory>

#include "millrace/common/base/clock.h"
#include "millrace/common/net/task.h"

namespace millrace::net {

// A condition variable for tasks. It remembers nothing, so wait in a loop that tests the condition.
class AsyncCondition {
 public:
  // Ends at notify(), or when steady_now() reaches `until`.
  Task<> wait(Seconds until = forever);
  void notify();

 private:
  struct Waiter;
  struct Hook : boost::intrusive::list_base_hook<
                    boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {};

  boost::intrusive::list<Hook, boost::intrusive::constant_time_size<false>> waiters_;
};

Task<> sleep_until(Seconds moment);
inline Task<> sleep_for(Seconds duration) { return sleep_until(steady_now() + duration); }

// Lets one task at a time through a stretch of code that has a co_await in it, in the order in
// which they came.
class AsyncMutex {
 public:
  using Lock = std::shared_ptr<void>;  // Lasts until it is destroyed.

  Task<Lock> lock();

 private:
  std::list<AsyncCondition> line_;
};

}  // namespace millrace::net
