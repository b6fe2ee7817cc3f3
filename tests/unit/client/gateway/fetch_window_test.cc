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
    while (places.size() < 5) enter();
  }
  ~FetchWindowTest() override { loop.abandon_tasks(); }

  void enter() {
    const auto start = [this, fetch = static_cast<int>(places.size())] {
      started.push_back(fetch);
    };
    places.push_back(window.enter(FetchWindow::window_bytes / 2, start));
  }

  // From now on, each turn of the loop takes a millisecond or more.
  void keep_loop_busy() {
    boost::asio::post(loop, [this] {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      keep_loop_busy();
    });
  }

  void run_until(const std::function<bool()>& holds) {
    while (!holds()) {
      loop.restart();
      loop.run_one();
    }
  }

  const Seconds began = steady_now();
  net::Loop loop;
  FetchWindow window{loop};
  std::vector<int> started;
  std::vector<FetchWindow::Place> places;
};

TEST_F(FetchWindowTest, OnABusyLoopTheLineMovesOnlyAfterAStandstill) {
  EXPECT_EQ(started, (std::vector{0, 1}));
  keep_loop_busy();
  run_until([&] { return window.waiting() == 0; });
  EXPECT_EQ(started, (std::vector{0, 1, 2, 3, 4}));
  EXPECT_GE(steady_now() - began, 3 * FetchWindow::longest_standstill);
}

TEST_F(FetchWindowTest, FetchesThatEndMakeRoomForAGroup) {
  keep_loop_busy();
  places[0].reset();
  places[1].reset();
  run_until([&] { return started.size() > 2; });
  EXPECT_EQ(started, (std::vector{0, 1, 2, 3}));
}

TEST_F(FetchWindowTest, OnAnIdleLoopTheLineMovesWithoutAStandstill) {
  // One quick step is proof enough, however often the test is kept off its core.
  for (Seconds wait = forever; wait >= FetchWindow::longest_standstill;) {
    run_until([&] { return window.waiting() == 0; });
    const Seconds before = steady_now();
    enter();
    enter();
    run_until([&] { return window.waiting() == 0; });
    wait = steady_now() - before;
    ASSERT_LT(started.size(), 2000);
  }
}

TEST_F(FetchWindowTest, AFetchThatLeavesTheLineNeverStarts) {
  places[3].reset();
  run_until([&] { return window.waiting() == 0; });
  EXPECT_EQ(started, (std::vector{0, 1, 2, 4}));
}

}  // namespace
}  // namespace millrace::gateway
