// The rules for what edges hold. A static rule plans ahead; an adaptive one swaps after a loss.
//
// To add a rule, write its function in a file of its own and give it a line in edge_rules.cc. The
// coordinator and the simulator both take it from there.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "millrace/common/base/random.h"
#include "millrace/common/base/result.h"
#include "millrace/common/policy/edge_chain.h"
#include "millrace/common/policy/edge_demand.h"

namespace millrace::policy {

// What a plan is made from.
struct EdgeBudget {
  std::vector<double> loads{};  // Of each video, as in edge_chain.h.
  std::vector<double> rooms{};  // What one copy of each takes up,
  double room = 0;              // of this much on all edges together.
  TierShape shape{};
};

// How many copies each video gets. None gets more than there are edges.
using Allocate = std::vector<std::size_t>(const EdgeBudget& budget);

Allocate uniform_copies;
Allocate proportional_copies;
// Each next copy goes to the video whose loss rate it lowers most.
Allocate greedy_copies;
// Uniform, with a logarithmic correction for popularity: the paper's equation 5.
Allocate asymptotic_copies;
// Each next copy goes to the video that loses most, which is where the paper's evictions settle.
Allocate equal_loss_copies;

struct EdgeRules;

struct Loss {
  std::size_t video;
  const Holdings& holdings;
  const Demand& demand;
  const EdgeRules& rules;
  Random& random;
};

// Where to copy the video, if anywhere.
using Replace = std::optional<Swap>(const Loss& loss);

// The copy that the chain values least, and only if the new one is worth clearly more.
Replace evict_least_useful;
// The paper's three evictions. Each picks a video that is on a free edge, then one such edge.
Replace evict_least_recently_lost;
Replace evict_least_frequently_lost;
Replace evict_at_random;
// The usual cache: any free edge takes the video, in place of the one that it served longest ago.
Replace evict_least_recently_used;

struct EvictionPolicy {
  std::string_view name;
  Replace* replace;
  Allocate* settles_near;  // For predictions.
  bool repeats = false;    // It is asked again after a swap, since it knows when to stop.
};

struct ReplicationPolicy {
  std::string_view name;
  Allocate* plan = nullptr;                  // A static rule has this, and never reacts to a loss.
  const EvictionPolicy* eviction = nullptr;  // In place of the one that was chosen.
};

// The default comes first.
std::span<const ReplicationPolicy> replication_policies();
std::span<const EvictionPolicy> eviction_policies();
Result<const ReplicationPolicy*> find_replication(std::string_view name);
Result<const EvictionPolicy*> find_eviction(std::string_view name);

struct EdgeRules {
  const ReplicationPolicy* replication = replication_policies().data();
  const EvictionPolicy* eviction = eviction_policies().data();
  bool virtual_losses = false;
  double copy_share = 1;  // The share of losses that are reacted to.
  // The paper's evictions can be read in two ways. With this, the video that was picked only leads
  // to an edge, which then clears any of its slots.
  bool random_slot = false;
  double loss_memory = 35;  // In Demand's rounds.

  // The eviction policy that runs after a loss; null for a static rule.
  [[nodiscard]] const EvictionPolicy* reaction() const;

  // "least-useful", "lru", "random, virtual losses".
  [[nodiscard]] std::string name() const;
};

// Whether a rule may copy the video to this edge. An edge receives one copy at a time.
bool may_receive(const Holdings::Edge& edge, std::size_t video);

// Evicts, lowest worth first, until the video fits on the edge. None if it cannot be made to.
std::optional<Swap> make_room(const Holdings& holdings, std::size_t edge, std::size_t video,
                              const std::function<double(const Holdings::Copy&)>& worth);

}  // namespace millrace::policy
