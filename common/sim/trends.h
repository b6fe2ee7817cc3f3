// Popularity that changes over time.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "millrace/common/base/random.h"
#include "millrace/common/base/units.h"

namespace millrace::sim {

struct Trends {
  // Nobody watches the video before. Then it is the most popular, and the others move down.
  struct Release {
    Seconds at{};
    std::size_t video = 0;
  };
  // For a while, this share of the viewers want one video in place of their own.
  struct FlashCrowd {
    Seconds at{};
    std::size_t video = 0;
    double share = 0;
    Seconds lasts{};
  };

  Seconds period = forever;  // The ranking is drawn anew this often.
  bool gradual = false;      // Viewers change over to the next ranking one by one, and not at once.
  std::vector<Release> releases{};  // In the order of time, one a video at most.
  std::vector<FlashCrowd> crowds{};

  [[nodiscard]] bool steady() const {
    return period == forever && releases.empty() && crowds.empty();
  }
};

// Which video a viewer wants. It is quickest if they come in the order of time.
class Popularity {
 public:
  // The weights are of the ranks, and at first video i has rank i. The trends must outlive this.
  Popularity(std::span<const double> weights, const Trends& trends, std::uint64_t seed);

  std::size_t choose(Seconds now, Random random);

 private:
  struct Ranking {
    std::uint64_t period = 0;
    std::size_t released = 0;
    std::vector<std::size_t> videos{};
  };

  const std::vector<std::size_t>& ranking(std::uint64_t period, Seconds now);

  const Trends& trends_;
  std::uint64_t seed_;
  std::vector<double> up_to_;
  std::vector<Ranking> rankings_{2};  // Of an even and an odd period.
};

}  // namespace millrace::sim
