// BOLA, from Spiteri, Urgaonkar and Sitaraman, "BOLA: Near-Optimal Bitrate Adaptation for Online
// Videos". It never waits here, since the playout rule already bounds the buffer.
#include <cmath>

#include "millrace/common/policy/abr.h"

namespace millrace::policy {

std::size_t bola(const AbrInput& input) {
  constexpr double smoothness = 5;  // The paper's gamma p: the weight of not stalling.
  const std::vector<double>& bitrates = input.ladder.bitrates;
  const auto utility = [&](double bitrate) {
    return std::log(bitrate / bitrates.front()) + smoothness;
  };
  const Seconds target = std::min(Seconds(25), input.buffer_limit);
  const Seconds segment = std::min(input.ladder.mean_duration(), target / 2);
  const Seconds weight = (target - segment) / utility(bitrates.back());  // The paper's V.
  const auto score = [&](double bitrate) {
    return (weight * utility(bitrate) - input.buffer) / bitrate;
  };
  return std::ranges::max_element(bitrates, {}, score) - bitrates.begin();
}

}  // namespace millrace::policy
