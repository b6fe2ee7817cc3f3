#include "millrace/common/net/loop.h"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>

#include "millrace/common/net/task_group.h"
#include "millrace/common/net/wait.h"

namespace millrace::net {
namespace {

Task<Status> wait_forever() {
  co_await sleep_until(forever);
  co_return Status();
}

}  // namespace

void rethrow_unless_cancelled(const std::exception_ptr& exception) {
  try {
    if (exception) std::rethrow_exception(exception);
  } catch (const boost::system::system_error& error) {
    if (error.code() != boost::asio::error::operation_aborted) throw;
  }
}

void Loop::spawn(Task<> task) {
  if (abandoned_) return;
  boost::asio::co_spawn(*this, std::move(task), rethrow_unless_cancelled);
}

void Loop::serve(std::stop_token stop) { static_cast<void>(finish(wait_forever(), stop)); }

void Loop::run_to_end(Task<> task, std::stop_token stop) {
  if (stop.stop_requested()) return;
  restart();
  poll();  // Notices the connections that closed while the loop stood still.
  restart();
  const auto group = std::make_shared<TaskGroup>(*this);
  group->spawn(std::move(task));
  const std::stop_callback on_stop(stop, [this, weak = std::weak_ptr(group)] {
    boost::asio::post(*this, [weak] {
      if (const auto running = weak.lock()) running->cancel();
    });
  });
  // A worker that let go of the last task late may stop the loop even after the restart above.
  while (group->size() > 0) {
    if (run_one() == 0) restart();
  }
}

}  // namespace millrace::net
