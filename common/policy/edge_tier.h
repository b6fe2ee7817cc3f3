// An edge tier's decisions: where a viewer goes, and what to copy when no edge is free. It has
// no clock and does no I/O. The coordinator and the simulator carry out its decisions.
#pragma once

#include "millrace/common/policy/edge_rules.h"
#include "millrace/common/policy/edge_virtual_losses.h"

namespace millrace::policy {

class EdgeTier {
 public:
  struct Answer {
    std::optional<EdgeStream> assigned{};  // None is a loss. Free it with Holdings::release_stream.
    // They are in the holdings already. End each with Holdings::finish_copy or Holdings::drop.
    std::vector<Swap> swaps{};
  };

  explicit EdgeTier(const EdgeRules& rules) : rules_(rules), demand_(rules.loss_memory) {}

  // Gives the viewer a stream of any free edge that offers the video. The seed is the viewing's.
  Answer request(std::size_t video, std::uint64_t seed, bool may_swap = true);

  // For a viewer who has been counted already, and has lost its stream.
  std::optional<EdgeStream> reassign_stream(std::size_t video, std::uint64_t seed);

  // The video has been removed: drops its copies, and frees its number for another.
  void forget(std::size_t video);

  [[nodiscard]] Holdings& holdings() { return holdings_; }
  [[nodiscard]] const Holdings& holdings() const { return holdings_; }
  [[nodiscard]] const Demand& demand() const { return demand_; }
  [[nodiscard]] const EdgeRules& rules() const { return rules_; }

 private:
  [[nodiscard]] std::size_t any_free_holder(std::size_t video, Random& random) const;
  std::vector<Swap> react_to_loss(std::size_t video, Random& random);

  EdgeRules rules_;
  Holdings holdings_;
  Demand demand_;
  VirtualLosses virtual_losses_;
};

}  // namespace millrace::policy
