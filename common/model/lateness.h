// The distribution of the worst lateness among a viewing's chunks at one server.
//
// On a server much faster than playback the first chunk is always the worst, and the answer is
// exact. Where later chunks can be worse, it is the maximum of a random walk against uneven
// deadlines. That has no formula, so it is taken over a fixed, stratified sample of walks.
#pragma once

#include <array>
#include <deque>
#include <vector>

#include "millrace/common/base/random.h"
#include "millrace/common/model/timetable.h"

namespace millrace::model {

struct Lateness {
  double seconds;
  double probability;
};

class LatenessSampler {
 public:
  // In rising order. It leaves out the exponential part of the first chunk, which delays all alike.
  std::vector<Lateness> worst_lateness(const Timetable& timetable, const ChunkTime& pace);

 private:
  static constexpr std::size_t walks = 2048;
  using Positions = std::array<float, walks>;

  // In each walk, by how much the sum of `steps` exponential times of mean 1 exceeds its mean.
  const Positions& positions_after(std::size_t steps);

  std::deque<Positions> positions_{Positions{}};
  Random random_{1};
};

}  // namespace millrace::model
