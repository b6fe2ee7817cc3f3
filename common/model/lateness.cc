#include "millrace/common/model/lateness.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace millrace::model {
namespace {

// The chunks that have a chance worth counting of being the latest, given each one's mean lateness.
std::vector<std::size_t> contenders(const std::vector<double>& means, double exponential) {
  const auto spread = [&](std::size_t steps) {
    return steps == 0 ? 0 : exponential * (6 * std::sqrt(static_cast<double>(steps)) + 10);
  };
  double floor = means.front();
  for (std::size_t i = 1; i < means.size(); ++i) floor = std::max(floor, means[i] - spread(i));
  std::vector<std::size_t> chunks;
  for (std::size_t i = 0; i < means.size(); ++i) {
    if (means[i] + spread(i) >= floor) chunks.push_back(i);
  }
  return chunks;
}

// Replaces groups of samples by their means. The groups shrink toward the top, to keep the tail.
std::vector<Lateness> summarize(std::span<float> samples, double origin) {
  std::ranges::sort(samples);
  const auto count = static_cast<double>(samples.size());
  std::vector<Lateness> summary;
  while (!samples.empty()) {
    const std::span group = samples.first(std::clamp<std::size_t>(samples.size() / 4, 1, 64));
    const auto size = static_cast<double>(group.size());
    const double mean = origin + std::accumulate(group.begin(), group.end(), 0.0) / size;
    if (summary.empty() || summary.back().seconds != mean) summary.push_back({mean, 0});
    summary.back().probability += size / count;
    samples = samples.subspan(group.size());
  }
  return summary;
}

}  // namespace

std::vector<Lateness> LatenessSampler::worst_lateness(const Timetable& timetable,
                                                      const ChunkTime& pace) {
  const double worst_mean = timetable.worst_lateness(pace, pace.exponential);
  const double origin = worst_mean - pace.exponential;
  if (pace.exponential == 0) return {{origin, 1}};
  const std::vector<double> means = timetable.latenesses(pace, pace.exponential);
  const std::vector<std::size_t> chunks = contenders(means, pace.exponential);
  if (chunks.back() == 0) return {{origin, 1}};

  Positions worst;
  worst.fill(std::numeric_limits<float>::lowest());
  const auto scale = static_cast<float>(pace.exponential);
  for (const std::size_t chunk : chunks) {
    const Positions& positions = positions_after(chunk);
    const auto mean = static_cast<float>(means[chunk] - worst_mean);
    for (std::size_t walk = 0; walk < walks; ++walk) {
      worst[walk] = std::max(worst[walk], mean + scale * positions[walk]);
    }
  }
  return summarize(worst, origin);
}

// A Latin hypercube: at every step, each walk takes the mean of a different slice of the
// exponential distribution. So the walks' average is exact.
const LatenessSampler::Positions& LatenessSampler::positions_after(std::size_t steps) {
  if (steps < positions_.size()) return positions_[steps];
  // Over the top `share` of the distribution, the integral of the time less its mean.
  const auto integral = [](double share) { return share > 0 ? -share * std::log(share) : 0; };
  Positions slices;
  for (std::size_t i = 0; i < walks; ++i) {
    const auto edge = static_cast<double>(i);
    slices[i] = static_cast<float>(walks * (integral((edge + 1) / walks) - integral(edge / walks)));
  }
  while (positions_.size() <= steps) {
    random_.shuffle(std::span<float>(slices));
    Positions next = positions_.back();
    for (std::size_t walk = 0; walk < walks; ++walk) next[walk] += slices[walk];
    positions_.push_back(next);
  }
  return positions_[steps];
}

}  // namespace millrace::model
