// The estimate. Each server's wait and each chunk's lateness have distributions that we can work
// out. They are combined as if the servers were independent, and then corrected: see dependence.h.
#include <boost/math/quadrature/gauss.hpp>

#include <algorithm>
#include <cmath>

#include "millrace/common/model/dependence.h"
#include "millrace/common/model/predict.h"
#include "millrace/common/model/waiting_time.h"

namespace millrace::model {
namespace {

// Sources that a viewing may read together.
struct ReadSet {
  std::vector<std::size_t> sources;
  double probability = 0;
};

// The sets that policy::planned_access draws. It lays the probabilities end to end in a random
// order and takes those under u, u + 1 and so on. We take a few orders and, for each, every u, so
// that each source has exactly its probability.
std::vector<ReadSet> read_sets(const std::vector<ReadHolder>& sources, Random& random) {
  constexpr int orders = 8;
  std::vector<std::size_t> order(sources.size());
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = i;
  std::vector<ReadSet> sets;
  for (int round = 0; round < orders; ++round) {
    random.shuffle(std::span(order));
    std::vector<double> ends{0};
    std::vector<double> cuts{0, 1};  // The set changes only where u passes one of these.
    for (const std::size_t source : order) {
      ends.push_back(ends.back() + sources[source].probability);
      cuts.push_back(ends.back() - std::floor(ends.back()));
    }
    std::ranges::sort(cuts);
    for (std::size_t cut = 1; cut < cuts.size(); ++cut) {
      if (cuts[cut] - cuts[cut - 1] < 1e-12) continue;
      const double u = (cuts[cut] + cuts[cut - 1]) / 2;
      ReadSet set{.sources = {}, .probability = (cuts[cut] - cuts[cut - 1]) / orders};
      for (std::size_t i = 0; i < order.size(); ++i) {
        if (std::floor(ends[i + 1] - u) > std::floor(ends[i] - u)) set.sources.push_back(order[i]);
      }
      sets.push_back(std::move(set));
    }
  }
  return sets;
}

// The distribution of the stall in the viewings of one video, if its servers were independent.
class VideoStall {
 public:
  // `starts` holds, for each server, the wait plus the first chunk's exponential part.
  VideoStall(const Viewing& viewing, const std::vector<WaitingTime>& starts,
             const std::vector<std::vector<Lateness>>& latenesses, Random& random)
      : sets_(read_sets(viewing.sources, random)) {
    for (std::size_t i = 0; i < latenesses.size(); ++i) {
      delays_.push_back({&starts[viewing.sources[i].server], latenesses[i]});
    }
  }

  // P(stall > x).
  [[nodiscard]] double tail(double x) const {
    std::vector<double> late(delays_.size());
    for (std::size_t i = 0; i < delays_.size(); ++i) {
      for (const Lateness& lateness : delays_[i].latenesses) {
        late[i] += lateness.probability * delays_[i].start->tail(x - lateness.seconds);
      }
    }
    double total = 0;
    for (const ReadSet& set : sets_) {
      double any = 0;
      for (const std::size_t source : set.sources) any += (1 - any) * late[source];
      total += set.probability * any;
    }
    return total;
  }

  // The tail's integral. Its pieces grow geometrically, since the servers' scales may be far apart,
  // and they end wherever the tail may drop at once.
  [[nodiscard]] double mean() const {
    std::vector<double> cuts{0};
    double reach = 0;
    for (const auto& [start, latenesses] : delays_) {
      cuts.push_back(std::max(0.0, latenesses.front().seconds));
      cuts.push_back(std::max(0.0, latenesses.back().seconds));
      reach = std::max(reach, latenesses.back().seconds + start->reach());
    }
    for (int piece = 0; piece < 60; ++piece) cuts.push_back(reach * std::pow(0.8, piece));
    std::ranges::sort(cuts);
    double total = 0;
    for (std::size_t cut = 1; cut < cuts.size(); ++cut) {
      if (cuts[cut] == cuts[cut - 1]) continue;
      total += boost::math::quadrature::gauss<double, 3>::integrate(
          [&](double x) { return tail(x); }, cuts[cut - 1], cuts[cut]);
    }
    return total;
  }

 private:
  struct SourceDelay {
    const WaitingTime* start;
    std::span<const Lateness> latenesses;
  };

  std::vector<ReadSet> sets_;
  std::vector<SourceDelay> delays_;
};

struct StallDistribution {
  Seconds mean{};
  std::vector<double> tails;
};

Latenesses latenesses_in(const Network& network) {
  LatenessSampler sampler;
  Latenesses all;
  for (const Viewing& viewing : network.viewings) {
    all.emplace_back();
    for (const ReadHolder& source : viewing.sources) {
      all.back().push_back(sampler.worst_lateness(viewing.timetable, source.pace));
    }
  }
  return all;
}

// Times that fall geometrically from the longest stall that matters.
std::vector<double> common_grid(const Network& network, const std::vector<WaitingTime>& starts,
                                const Latenesses& latenesses) {
  constexpr int points = 120;
  constexpr double step = 0.89;
  double reach = 0;
  for (std::size_t video = 0; video < latenesses.size(); ++video) {
    for (std::size_t i = 0; const ReadHolder& source : network.viewings[video].sources) {
      reach =
          std::max(reach, latenesses[video][i++].back().seconds + starts[source.server].reach());
    }
  }
  std::vector<double> grid{reach};
  while (grid.size() < points) grid.push_back(grid.back() * step);
  return grid;
}

// The factor by which dependence lowers the mean: the ratio of the two tails' integrals. On a
// geometric grid, the width of each cell is in proportion to its time.
double mean_factor(const Dependence& dependence, std::span<const double> grid,
                   std::span<const double> tails) {
  double independent = 0;
  double joint = 0;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    independent += grid[i] * tails[i];
    joint += grid[i] * dependence.tail(tails[i]);
  }
  return independent > 0 ? joint / independent : 1;
}

StallDistribution stall_distribution(const System& system, std::span<const Seconds> thresholds) {
  const Network network(system);
  std::vector<WaitingTime> starts;
  for (std::size_t server = 0; server < system.servers.size(); ++server) {
    const ChunkTime pace(system.servers[server]);
    starts.push_back(WaitingTime(network.queues[server]).plus_exponential(pace.exponential));
  }
  const Latenesses latenesses = latenesses_in(network);
  const Dependence dependence(network, latenesses);
  const auto grid =
      dependence.matters() ? common_grid(network, starts, latenesses) : std::vector<double>();
  std::vector<double> tails_on_grid(grid.size());
  Random random(1);
  StallDistribution all{.tails = std::vector<double>(thresholds.size())};
  for (std::size_t video = 0; const Viewing& viewing : network.viewings) {
    const VideoStall stall(viewing, starts, latenesses[video++], random);
    all.mean += Seconds(viewing.share * stall.mean());
    for (std::size_t i = 0; i < grid.size(); ++i)
      tails_on_grid[i] += viewing.share * stall.tail(grid[i]);
    for (std::size_t i = 0; i < thresholds.size(); ++i) {
      // From just below, so that a stall of exactly the threshold counts.
      all.tails[i] += viewing.share * stall.tail(thresholds[i].count() * (1 - 1e-12));
    }
  }
  all.mean *= mean_factor(dependence, grid, tails_on_grid);
  for (std::size_t i = 0; i < thresholds.size(); ++i) {
    all.tails[i] = std::min(1.0, tail_at(thresholds[i], dependence.tail(all.tails[i])));
  }
  return all;
}

}  // namespace

Prediction estimate(const System& system) {
  std::vector<std::size_t> overloaded = overloaded_servers(system);
  if (!overloaded.empty()) return {std::nullopt, std::move(overloaded)};
  const StallDistribution all = stall_distribution(system, std::span(&system.tail_threshold, 1));
  return {Stall{all.mean, all.tails.front()}, {}};
}

std::vector<double> estimate_tails(const System& system, std::span<const Seconds> thresholds) {
  if (!overloaded_servers(system).empty()) return {};
  return stall_distribution(system, thresholds).tails;
}

}  // namespace millrace::model
