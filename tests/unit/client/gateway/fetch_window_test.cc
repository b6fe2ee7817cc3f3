#include "millrace/client/gateway/fetch_window.h"

#include <boost/asio/post.hpp>

#include <thread>

#include "millrace/tests/support/results.h"

namespace millrace::gateway {
namespace {

// Five fetches, of which two fill the window.
class FetchWindowTest : public ::testing::Test {
 protected:
  FetchWindowTest() {
    for (int fetch = 0; fetch < 5; ++fetch) {
      places.push_back(
          window.enter(FetchWindow::window_bytes / 2, [this, fetch] { started.push_back(fetch); }));
    }
  }
  ~FetchWindowTest() override { loop.abandon_tasks(); }

  // From now on, each turn of the loop takes a millisecond or more.
  void keep_loop_busy() {
    boost::asio::post(loop, [this] {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      ++busy_turns;
      keep_loop_busy();
    });
  }

  void run_until(const std::function<bool()>& holds) {
    while (!holds()) loop.run_one();
  }

  net::Loop loop;
  FetchWindow window{loop};
  std::vector<int> started;
  std::vector<FetchWindow::Place> places;
  int busy_turns = 0;
};

TEST_F(FetchWindowTest, OnABusyLoopAFetchWaitsUntilAnotherEnds) {
  keep_loop_busy();
  run_until([&] { return busy_turns == 30; });
  EXPECT_EQ(started, (std::vector{0, 1}));
  EXPECT_EQ(window.waiting(), 3);

  places[1].reset();
  run_until([&] { return busy_turns == 60; });
  EXPECT_EQ(started, (std::vector{0, 1, 2}));
}

TEST_F(FetchWindowTest, OnAnIdleLoopAllStartInOrderThoughNoneEnds) {
  run_until([&] { return window.waiting() == 0; });
  EXPECT_EQ(started, (std::vector{0, 1, 2, 3, 4}));
}

TEST_F(FetchWindowTest, AFetchThatLeavesTheLineNeverStarts) {
  places[3].reset();
  run_until([&] { return window.waiting() == 0; });
  EXPECT_EQ(started, (std::vector{0, 1, 2, 4}));
}

}  // namespace
}  // namespace millrace::gateway
