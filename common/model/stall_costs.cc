#include "millrace/common/model/stall_costs.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "millrace/common/model/network.h"

namespace millrace::model {
namespace {

constexpr double lowest_exponent = 1.0 / 100;  // As multiples of the typical one.
constexpr double highest_exponent = 40;
// A growth of 1 already rules an exponent out. Far larger ones could not be taken out of a sum.
constexpr double growth_ceiling = 1e6;
constexpr double log_lateness_ceiling = 400;

}  // namespace

StallCosts::StallCosts(const System& system, double typical_exponent, const std::stop_token& stop)
    : shares_(system.videos.size()),
      pairings_(system.videos.size() * system.servers.size()),
      servers_(system.servers.size()),
      stakes_(system.videos.size()) {
  for (std::size_t point = 0; point < points; ++point) {
    const double part = static_cast<double>(point) / (points - 1);
    exponents_[point] =
        typical_exponent * lowest_exponent * std::pow(highest_exponent / lowest_exponent, part);
    tail_discounts_[point] = std::exp(-exponents_[point] * system.tail_threshold.count());
  }
  const double total_rate = total_arrival_rate(system);
  for (std::size_t i = 0; i < system.videos.size() && !stop.stop_requested(); ++i) {
    const Video& video = system.videos[i];
    if (!reaches_servers(video)) continue;
    shares_[i] = video.arrival_rate / total_rate;
    const Timetable timetable(video, system.startup_delay);
    for (std::size_t server = 0; server < servers_.size(); ++server) {
      const ChunkTime pace(system.servers[server]);
      const Job job = timetable.job(pace, video.arrival_rate);
      Pairing& pairing = pairings_[i * servers_.size() + server];
      pairing.load = job.load();
      pairing.growth.fill(growth_ceiling);
      pairing.lateness.fill(std::numeric_limits<double>::infinity());
      for (std::size_t point = 0; point < points; ++point) {
        const double growth = job.growth(exponents_[point]);
        if (!(growth < growth_ceiling)) break;
        pairing.growth[point] = growth;
        const double log_lateness = timetable.log_lateness_mgf_sum(pace, exponents_[point]);
        if (log_lateness < log_lateness_ceiling) pairing.lateness[point] = std::exp(log_lateness);
      }
    }
  }
}

double StallCosts::start(const Plan& plan) {
  std::ranges::fill(servers_, ServerState{});
  for (video_ = 0; video_ < plan.size(); ++video_) add_load(plan[video_], 1);
  double cost = 0;
  for (video_ = 0; video_ < plan.size(); ++video_) {
    if (shares_[video_] == 0) continue;
    add_load(plan[video_], -1);
    put(plan[video_]);
    for (const Stake& stake : stakes_[video_]) cost += stake.cost;
  }
  return cost;
}

void StallCosts::lift(std::size_t video, const Access& access) {
  video_ = video;
  add_stakes(access, -1);
  add_load(access, -1);
  for (std::size_t guide = 0; guide < retreats.size(); ++guide) {
    for (const Goal goal : {Goal::mean, Goal::tail}) {
      const auto index = static_cast<std::size_t>(goal);
      const std::size_t point = stakes_[video][index].point;
      guides_[guide][index] = stake_at(access, goal, point - std::min(point, retreats[guide]));
    }
  }
}

void StallCosts::put(const Access& access) {
  stakes_[video_] = best_stakes(access);
  add_load(access, 1);
  add_stakes(access, 1);
}

double StallCosts::total(const Access& access) const {
  double cost = 0;
  for (const Stake& stake : best_stakes(access)) cost += stake.cost;
  for (std::size_t h = 0; h < access.holders.size(); ++h) {
    cost += cost_to_others(access.holders[h], access.probabilities[h]);
  }
  return cost;
}

double StallCosts::term(std::size_t guide, std::size_t server, double probability) const {
  double cost = cost_to_others(server, probability);
  for (const Stake& stake : guides_[guide]) {
    if (stake.slope > 0) cost += stake.slope * own_term(server, probability, stake.point);
  }
  return cost;
}

const StallCosts::Pairing& StallCosts::pairing(std::size_t server) const {
  return pairings_[video_ * servers_.size() + server];
}

// pi_ij H_ij.
double StallCosts::own_term(std::size_t server, double probability, std::size_t point) const {
  if (probability == 0) return 0;
  const ServerState& state = servers_[server];
  const Pairing& added = pairing(server);
  const double wait = wait_mgf(state.load + probability * added.load,
                               state.growth[point] + probability * added.growth[point]);
  return std::isinf(wait) ? wait : probability * wait * added.lateness[point];
}

double StallCosts::cost_to_others(std::size_t server, double probability) const {
  if (probability == 0) return 0;
  const ServerState& state = servers_[server];
  const Pairing& added = pairing(server);
  const double load = state.load + probability * added.load;
  double cost = 0;
  for (std::size_t point = state.first; point < state.end; ++point) {
    if (state.stakes[point] == 0) continue;
    const double wait = wait_mgf(load, state.growth[point] + probability * added.growth[point]);
    if (std::isinf(wait)) return wait;
    cost += state.weight[point] * (wait - wait_mgf(state.load, state.growth[point]));
  }
  return cost;
}

StallCosts::Stake StallCosts::stake_at(const Access& access, Goal goal, std::size_t point) const {
  const double weight = shares_[video_] * (goal == Goal::mean ? weights_.mean : weights_.tail);
  if (weight == 0) return {};
  double sum = 0;
  for (std::size_t h = 0; h < access.holders.size(); ++h) {
    sum += own_term(access.holders[h], access.probabilities[h], point);
  }
  if (std::isinf(sum)) return {point, sum, 0};
  if (goal == Goal::tail) {
    return {point, weight * tail_discounts_[point] * sum, weight * tail_discounts_[point]};
  }
  const double t = exponents_[point];
  return {point, weight * std::log1p(sum) / t, weight / (t * (1 + sum))};
}

// The auxiliary variables' step. Each bound falls and then rises with t, so bisection finds its
// best.
StallCosts::Stakes StallCosts::best_stakes(const Access& access) const {
  const auto best_for = [&](Goal goal) {
    std::size_t low = 0;
    for (std::size_t high = points - 1; low < high;) {
      const std::size_t middle = (low + high) / 2;
      if (stake_at(access, goal, middle + 1).cost < stake_at(access, goal, middle).cost) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return stake_at(access, goal, low);
  };
  return {best_for(Goal::mean), best_for(Goal::tail)};
}

void StallCosts::add_load(const Access& access, int sign) {
  for (std::size_t h = 0; h < access.holders.size(); ++h) {
    const double change = sign * access.probabilities[h];
    if (change == 0) continue;
    ServerState& state = servers_[access.holders[h]];
    const Pairing& added = pairing(access.holders[h]);
    state.load += change * added.load;
    for (std::size_t point = 0; point < points; ++point) {
      state.growth[point] += change * added.growth[point];
    }
  }
}

void StallCosts::add_stakes(const Access& access, int sign) {
  for (const Stake& stake : stakes_[video_]) {
    for (std::size_t h = 0; h < access.holders.size(); ++h) {
      if (stake.slope == 0 || access.probabilities[h] == 0) continue;
      ServerState& state = servers_[access.holders[h]];
      state.weight[stake.point] += sign * stake.slope * access.probabilities[h] *
                                   pairing(access.holders[h]).lateness[stake.point];
      state.stakes[stake.point] += sign;
      state.first = std::min(state.first, stake.point);
      state.end = std::max(state.end, stake.point + 1);
    }
  }
}

}  // namespace millrace::model
