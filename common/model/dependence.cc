// Lindley's recursion, applied to all queues at once and a whole viewing at a time, gives a sample
// of the waits that viewings find together. Shuffling each server's waits among its visits gives a
// second sample with the same waits, but independent. Comparing the two at equal stall times maps
// an independent tail to the true one. Sampling errors in the waits themselves are in both, and
// cancel.
#include "millrace/common/model/dependence.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

#include "millrace/common/policy/routing.h"

namespace millrace::model {
namespace {

// A visit is one viewing's use of one server. A queue at utilization u forgets its state after
// about 1 / (1 - u)^2 visits, so the busiest queue decides how many are needed.
constexpr double visits_per_memory = 4000;
constexpr double fewest_visits = 3e5;
constexpr double most_visits_per_queue = 1.5e5;
constexpr double most_visits = 3e6;
constexpr double warm_up_share = 0.1;

// Further out in the tail than this many viewings, the curve goes on as a straight line to zero.
constexpr std::size_t fewest_in_tail = 200;

// Exact for one stage, and otherwise by Wilson and Hilferty's cube of a normal variable.
double draw_service(const Job& job, Random& random) {
  if (job.stage_mean == 0) return job.constant;
  if (job.stages == 1) return job.constant + job.stage_mean * random.exponential();
  const double radius = std::sqrt(2 * random.exponential());
  const double normal = radius * std::cos(2 * std::numbers::pi * random.uniform());
  const double variance = 1 / (9 * job.stages);
  const double root = std::max(0.0, 1 - variance + normal * std::sqrt(variance));
  return job.constant + job.stages * job.stage_mean * root * root * root;
}

double draw_lateness(const std::vector<Lateness>& latenesses, Random& random) {
  double left = random.uniform();
  for (const Lateness& lateness : latenesses) {
    left -= lateness.probability;
    if (left < 0) return lateness.seconds;
  }
  return latenesses.back().seconds;
}

// The visits to one server.
struct Visits {
  std::vector<double> waits;
  std::vector<double> latenesses;
  std::vector<std::uint32_t> viewings;
};

struct WaitSample {
  std::vector<Visits> servers;
  std::size_t viewings = 0;

  // Each viewing's stall before it is cut off at zero, from the longest down.
  [[nodiscard]] std::vector<double> stalls() const {
    std::vector<double> worst(viewings, std::numeric_limits<double>::lowest());
    for (const Visits& visits : servers) {
      for (std::size_t i = 0; i < visits.waits.size(); ++i) {
        double& stall = worst[visits.viewings[i]];
        stall = std::max(stall, visits.waits[i] + visits.latenesses[i]);
      }
    }
    std::ranges::sort(worst, std::greater());
    return worst;
  }
};

double visits_needed(const Network& network) {
  double busiest = 0;
  for (const Queue& queue : network.queues) busiest = std::max(busiest, queue.utilization());
  const auto queues = static_cast<double>(network.queues.size());
  const double each = std::min(visits_per_memory / std::pow(1 - busiest, 2), most_visits_per_queue);
  return std::clamp(each * queues, fewest_visits, most_visits);
}

WaitSample sample_waits(const Network& network, const Latenesses& latenesses, Random& random) {
  std::vector<double> shares_up_to;
  std::vector<std::vector<double>> probabilities;
  std::vector<std::vector<double>> free_at(network.queues.size());  // By server and stream.
  for (double total = 0; const Viewing& viewing : network.viewings) {
    shares_up_to.push_back(total += viewing.share);
    probabilities.emplace_back();
    for (const ReadHolder& source : viewing.sources) {
      probabilities.back().push_back(source.probability);
      free_at[source.server].resize(static_cast<std::size_t>(source.pace.streams));
    }
  }
  const double mean_gap = 1 / (network.arrival_rate * shares_up_to.back());
  const double visits = visits_needed(network);
  WaitSample sample{.servers = std::vector<Visits>(network.queues.size())};
  policy::Choice choice;
  double now = 0;
  for (double made = 0; made < visits; made += static_cast<double>(choice.size())) {
    now += mean_gap * random.exponential();
    const std::size_t video =
        std::ranges::lower_bound(shares_up_to, random.uniform() * shares_up_to.back()) -
        shares_up_to.begin();
    const Viewing& viewing = network.viewings[video];
    const bool counts = made >= warm_up_share * visits;
    choice.clear();
    policy::draw_with_probabilities(probabilities[video], viewing.needed, random, choice);
    for (const std::size_t i : choice) {
      const ReadHolder& source = viewing.sources[i];
      double& stream = free_at[source.server][random.below(free_at[source.server].size())];
      const double wait = std::max(0.0, stream - now);
      stream = now + wait + draw_service(viewing.timetable.job(source.pace, 0), random);
      if (!counts) continue;
      Visits& at_server = sample.servers[source.server];
      at_server.waits.push_back(wait);
      at_server.latenesses.push_back(draw_lateness(latenesses[video][i], random) +
                                     source.pace.exponential * random.exponential());
      at_server.viewings.push_back(static_cast<std::uint32_t>(sample.viewings));
    }
    sample.viewings += counts ? 1 : 0;
  }
  return sample;
}

}  // namespace

Dependence::Dependence(const Network& network, const Latenesses& latenesses) {
  if (std::ranges::all_of(network.viewings, [](const Viewing& each) { return each.needed == 1; }))
    return;
  Random random(1);
  WaitSample sample = sample_waits(network, latenesses, random);
  const std::vector<double> joint = sample.stalls();
  for (Visits& visits : sample.servers) random.shuffle(std::span(visits.waits));
  const std::vector<double> independent = sample.stalls();

  double modelled = 0;  // Viewings of cached videos are not in the sample.
  for (const Viewing& viewing : network.viewings) modelled += viewing.share;
  const auto share_of = [&](const std::vector<double>& stalls, auto end) {
    return modelled * static_cast<double>(end - stalls.begin()) /
           static_cast<double>(stalls.size());
  };
  curve_.push_back({0, 0});
  // The points crowd toward both ends, where the curve bends most.
  const std::size_t count = independent.size();
  for (std::size_t rank = fewest_in_tail; rank < count;
       rank += 1 + std::min(rank, count - rank) / 50) {
    // Many viewings may have exactly this stall, so it is counted both ways: beyond, and from.
    const double stall = independent[rank];
    const auto all = std::ranges::equal_range(independent, stall, std::greater());
    const auto together = std::ranges::equal_range(joint, stall, std::greater());
    for (const Point point :
         {Point{share_of(independent, all.begin()), share_of(joint, together.begin())},
          Point{share_of(independent, all.end()), share_of(joint, together.end())}}) {
      if (point.independent > curve_.back().independent) curve_.push_back(point);
    }
  }
  if (curve_.back().independent < modelled) curve_.push_back({modelled, modelled});
}

// The waits all grow with the same Poisson arrivals, so by Harris's inequality dependence never
// raises the tail. Only chance could put the curve above the diagonal.
double Dependence::tail(double if_independent) const {
  const auto above = std::ranges::upper_bound(curve_, if_independent, {}, &Point::independent);
  if (above == curve_.begin() || above == curve_.end()) return if_independent;
  const Point& below = *(above - 1);
  const double part =
      (if_independent - below.independent) / (above->independent - below.independent);
  return std::min(if_independent, std::lerp(below.joint, above->joint, part));
}

}  // namespace millrace::model
