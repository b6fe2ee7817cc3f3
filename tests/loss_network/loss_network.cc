#include "millrace/tests/loss_network/loss_network.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "millrace/common/policy/edge_plan.h"
#include "millrace/common/policy/edge_tier.h"

namespace millrace::test {
namespace {

void open_all(const LossNetwork& network, policy::Holdings& holdings) {
  for (std::size_t i = 0; i < network.loads.size(); ++i) holdings.describe_video(i, 1);
  for (std::size_t i = 0; i < network.edges; ++i) holdings.open(i, {.slots = network.slots});
}

class Experiment {
 public:
  explicit Experiment(const LossNetwork& network)
      : network_(network), tier_(network.rules), random_(network.seed), ranking_(videos()) {
    std::partial_sum(network.loads.begin(), network.loads.end(), std::back_inserter(up_to_));
    std::iota(ranking_.begin(), ranking_.end(), 0);
    run_.loss_rates.resize(videos());
    run_.free_copies.resize(videos());
    open_all(network, tier_.holdings());
    finish(policy::lay_out_copies(network.copies, random_.next(), tier_.holdings()));
  }

  NetworkRun run() && {
    double next_sample = 0;
    double next_reshuffle = network_.reshuffle > 0 ? network_.reshuffle : network_.end;
    while (true) {
      const double rate = up_to_.back() + static_cast<double>(in_use_.size());
      now_ += random_.exponential() / rate;
      if (now_ >= network_.end) break;
      while (now_ >= next_sample) sample(next_sample++);
      if (now_ >= next_reshuffle) {
        random_.shuffle(std::span(ranking_));
        next_reshuffle += network_.reshuffle;
      }
      const double point = random_.uniform() * rate;
      point < up_to_.back() ? arrive(std::ranges::upper_bound(up_to_, point) - up_to_.begin())
                            : depart();
    }
    run_.loss /= requests_;
    run_.copies_a_request /= requests_;
    return std::move(run_);
  }

 private:
  [[nodiscard]] std::size_t videos() const { return network_.loads.size(); }
  [[nodiscard]] double counted_time() const { return network_.end - network_.warm_up; }

  void finish(const std::vector<policy::Swap>& swaps) {
    for (const policy::Swap& swap : swaps) tier_.holdings().finish_copy(swap.edge, *swap.video);
  }

  void arrive(std::size_t rank) {
    const std::size_t video = ranking_[rank];
    const auto [assigned, swaps] = tier_.request(video, random_.next());
    finish(swaps);
    if (assigned) in_use_.push_back(*assigned);
    if (network_.relays && !swaps.empty()) {
      in_use_.push_back(tier_.holdings().assign_stream(swaps[0].edge, video));
    }
    if (run_.converged_at == 0) run_.copies_until_then += static_cast<double>(swaps.size());
    if (now_ < network_.warm_up) return;
    ++requests_;
    run_.copies_a_request += static_cast<double>(swaps.size());
    if (assigned) return;
    ++run_.loss;
    run_.loss_rates[video] += 1 / counted_time();
  }

  void depart() {
    std::swap(in_use_[random_.below(in_use_.size())], in_use_.back());
    tier_.holdings().release_stream(in_use_.back());
    in_use_.pop_back();
  }

  void sample(double time) {
    const auto& held = tier_.holdings().videos();
    std::size_t rare_copies = 0;
    for (std::size_t i = 0; i < videos(); ++i) {
      if (i >= videos() - videos() / 10) rare_copies += held[i].holders.size();
      if (time < network_.warm_up) continue;
      run_.free_copies[i] += static_cast<double>(held[i].free) / counted_time();
    }
    if (run_.converged_at == 0 && rare_copies >= 70 * (videos() / 10)) run_.converged_at = time;
  }

  const LossNetwork& network_;
  policy::EdgeTier tier_;
  Random random_;
  std::vector<std::size_t> ranking_;
  std::vector<double> up_to_;
  std::vector<policy::EdgeStream> in_use_;
  double now_ = 0;
  double requests_ = 0;
  NetworkRun run_;
};

}  // namespace

policy::EdgeBudget LossNetwork::budget() const {
  policy::Holdings holdings;
  open_all(*this, holdings);
  return policy::budget_of(holdings, loads);
}

LossNetwork& LossNetwork::planned_by(policy::Allocate* allocate) {
  copies = allocate(budget());
  return *this;
}

LossNetwork zipf_network(std::size_t edges, std::size_t slots, std::size_t videos, double exponent,
                         double load) {
  LossNetwork network{.edges = edges, .slots = slots, .rules = rules_named("uniform")};
  for (std::size_t rank = 1; rank <= videos; ++rank) {
    network.loads.push_back(std::pow(static_cast<double>(rank), -exponent));
  }
  const double total = std::reduce(network.loads.begin(), network.loads.end());
  for (double& each : network.loads) each *= load * static_cast<double>(edges) / total;
  return network;
}

LossNetwork class_network() {
  LossNetwork network{.edges = 3800, .slots = 20, .rules = rules_named("uniform")};
  for (const auto& [videos, load, copies] :
       {std::tuple(200, 9.0, 200), std::tuple(400, 3.0, 67), std::tuple(400, 1.0, 23)}) {
    network.loads.insert(network.loads.end(), videos, load * 3420 / 3400);
    network.copies.insert(network.copies.end(), videos, copies);
  }
  return network;
}

policy::EdgeRules rules_named(std::string_view replication_or_eviction, bool virtual_losses) {
  if (const auto replication = policy::find_replication(replication_or_eviction)) {
    return {.replication = *replication};
  }
  return {.eviction = *policy::find_eviction(replication_or_eviction),
          .virtual_losses = virtual_losses};
}

NetworkRun run(const LossNetwork& network) { return Experiment(network).run(); }

NetworkRun mean_of_runs(LossNetwork network, int seeds) {
  NetworkRun mean;
  for (int seed = 1; seed <= seeds; ++seed) {
    network.seed = seed;
    const NetworkRun one = run(network);
    mean.loss += one.loss / seeds;
    mean.copies_a_request += one.copies_a_request / seeds;
    mean.converged_at += one.converged_at / seeds;
    mean.copies_until_then += one.copies_until_then / seeds;
  }
  return mean;
}

}  // namespace millrace::test
