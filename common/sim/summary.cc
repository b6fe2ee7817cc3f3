#include "millrace/common/sim/summary.h"

#include <boost/math/distributions/students_t.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace millrace::sim {
namespace {

double mean_of(std::span<const double> values) {
  if (values.empty()) return 0;
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

// The mean of observations that are not negative and come in the order of time. Viewers who watch
// at the same time stall together, so the interval comes from the means of long batches.
Figure batch_mean(std::span<const double> observations) {
  const std::size_t count = observations.size();
  const double mean = mean_of(observations);
  if (count < 20) return {mean};

  const std::size_t batches = count < 4000 ? 10 : 20;
  double squares = 0;
  for (std::size_t i = 0; i < batches; ++i) {
    const std::size_t first = count * i / batches;
    const std::size_t end = count * (i + 1) / batches;
    squares += std::pow(mean_of(observations.subspan(first, end - first)) - mean, 2);
  }
  const auto freedom = static_cast<double>(batches - 1);
  const double half = boost::math::quantile(boost::math::students_t(freedom), 0.975) *
                      std::sqrt(squares / freedom / (freedom + 1));
  return {mean, Interval{std::max(0.0, mean - half), mean + half}};
}

std::span<const Viewing> after_warm_up(const World& world, const Run& run) {
  return std::span(run.viewings).subspan(std::min(world.warm_up, run.viewings.size()));
}

double quantile(std::span<const double> sorted, double share) {
  if (sorted.empty()) return 0;
  return sorted[static_cast<std::size_t>(
      std::lround(share * static_cast<double>(sorted.size() - 1)))];
}

std::optional<Quality> quality_of(const World& world, const Run& run) {
  std::vector<double> bitrates;
  std::vector<double> switches;
  std::vector<double> qoes;
  for (const Viewing& viewing : after_warm_up(world, run)) {
    if (!viewing.watched() || viewing.bit_per_s == 0) continue;
    bitrates.push_back(viewing.bit_per_s);
    switches.push_back(static_cast<double>(viewing.switches));
    qoes.push_back(viewing.qoe);
  }
  if (bitrates.empty()) return std::nullopt;
  std::ranges::sort(bitrates);
  const double mean = mean_of(bitrates);
  const double squares =
      std::inner_product(bitrates.begin(), bitrates.end(), bitrates.begin(), 0.0);
  return Quality{.mean_bit_per_s = mean,
                 .low_bit_per_s = quantile(bitrates, 0.05),
                 .mean_switches = mean_of(switches),
                 .fairness = mean * mean * static_cast<double>(bitrates.size()) / squares,
                 .qoe = mean_of(qoes)};
}

}  // namespace

std::vector<double> distribution(const World& world, const Run& run, const Measure& measure) {
  std::vector<double> values;
  for (const Viewing& viewing : after_warm_up(world, run)) {
    if (viewing.watched()) values.push_back(measure(viewing));
  }
  std::ranges::sort(values);
  return values;
}

// Batches that all agree, as when nobody stalls, prove no certainty. So the interval is never
// narrower than Wilson's, which is what independent viewers would give.
Figure share_of(std::span<const double> zeros_and_ones) {
  Figure share = batch_mean(zeros_and_ones);
  if (!share.interval) return share;
  constexpr double z = 1.959964;
  const auto n = static_cast<double>(zeros_and_ones.size());
  const double p = share.value;
  const double middle = (p + z * z / (2 * n)) / (1 + z * z / n);
  const double half = z * std::sqrt(p * (1 - p) / n + z * z / (4 * n * n)) / (1 + z * z / n);
  share.interval = {std::max(0.0, std::min(share.interval->low, middle - half)),
                    std::min(1.0, std::max(share.interval->high, middle + half))};
  return share;
}

Summary summarize(const World& world, const Run& run) {
  Summary summary{.chunks = run.chunks, .hedges = run.hedges, .wasted_bytes = run.wasted_bytes};
  std::vector<double> stalls;
  std::vector<double> startups;
  std::vector<double> downloads;
  std::vector<double> stalled;
  for (const Viewing& viewing : after_warm_up(world, run)) {
    switch (viewing.outcome) {
      case Outcome::unfinished:
        ++summary.unfinished;
        continue;
      case Outcome::abandoned:
      case Outcome::played:
        summary.abandoned += viewing.outcome == Outcome::abandoned ? 1 : 0;
        stalls.push_back(viewing.stall.count());
        startups.push_back(viewing.startup.count());
        downloads.push_back(viewing.download.count());
        break;
      case Outcome::turned_away:
        ++summary.turned_away;
        break;
      case Outcome::failed:
        ++summary.failed;
        break;
    }
    stalled.push_back(viewing.stalled(world.tail_threshold) ? 1 : 0);
  }
  summary.viewers = stalled.size();
  summary.mean_stall = batch_mean(stalls);
  summary.stall_tail = share_of(stalled);
  summary.mean_startup = Seconds(mean_of(startups));
  summary.mean_download = batch_mean(downloads);
  const auto startup = [](const Viewing& viewing) { return viewing.startup.count(); };
  const auto least_buffer = [](const Viewing& viewing) { return viewing.least_buffer.count(); };
  summary.high_startup = Seconds(quantile(distribution(world, run, startup), 0.95));
  summary.low_buffer = Seconds(quantile(distribution(world, run, least_buffer), 0.05));
  if (world.adaptive()) summary.quality = quality_of(world, run);
  return summary;
}

std::vector<double> stall_tails(const World& world, const Run& run,
                                std::span<const Seconds> thresholds) {
  std::vector<double> tails(thresholds.size());
  double viewers = 0;
  for (const Viewing& viewing : after_warm_up(world, run)) {
    if (viewing.outcome == Outcome::unfinished) continue;
    ++viewers;
    for (std::size_t i = 0; i < tails.size(); ++i)
      tails[i] += viewing.stalled(thresholds[i]) ? 1 : 0;
  }
  for (double& tail : tails) tail /= std::max(viewers, 1.0);
  return tails;
}

}  // namespace millrace::sim
