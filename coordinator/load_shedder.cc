#include "millrace/coordinator/load_shedder.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds between_measurements{0.005};
constexpr Seconds slow_turn{0.01};

// A slow turn with fewer requests than this has another cause, which refusing would not cure.
constexpr std::uint64_t routings_in_a_full_turn = 200;

constexpr int slow_turns_tolerated = 3;  // A burst is no overload.
constexpr double refused_for_each_more = 0.1;

}  // namespace

bool LoadShedder::admit() {
  asked_.notify();
  const double share = (slow_turns_ - slow_turns_tolerated) * refused_for_each_more;
  const bool admitted = share <= 0 || random_.uniform() >= share;
  ++(admitted ? admitted_ : refused_);
  return admitted;
}

void LoadShedder::observe(Seconds turn) {
  const std::uint64_t asked = admitted_ + refused_;
  const bool full = asked - std::exchange(asked_before_, asked) >= routings_in_a_full_turn;
  slow_turns_ = turn > slow_turn && full ? slow_turns_ + 1 : 0;
}

Task<> LoadShedder::keep_measuring() {
  while (true) {
    const std::uint64_t before = asked_before_;
    const Seconds due = steady_now() + between_measurements;
    co_await net::sleep_until(due);
    observe(steady_now() - due);
    if (asked_before_ == before) co_await asked_.wait();
  }
}

}  // namespace millrace::coordinator
