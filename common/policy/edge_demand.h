// What an edge tier has learnt from its requests: how popular each video is, how busy the edges
// are, and which videos were lost.
//
// Its clock counts requests, in rounds of one for each stream or for each video that has been asked
// for, whichever is more. So it needs no tuning to the length of videos or to a scenario's speed,
// and a quiet night makes it forget nothing.
#pragma once

#include <cstdint>
#include <vector>

#include "millrace/common/policy/edge_holdings.h"

namespace millrace::policy {

class Demand {
 public:
  // Losses fade by a factor e in this many rounds.
  explicit Demand(double loss_memory) : loss_memory_(loss_memory) {}

  // Call this before the viewer is assigned a stream.
  void note_request(std::size_t video, const Holdings& holdings);
  void note_loss(std::size_t video);  // A real one, or a virtual one.
  void forget(std::size_t video);

  // The video's share of the requests, as a long moving average. If a short average differs from it
  // significantly, the long one is reset to the short one. So it follows sudden changes quickly.
  [[nodiscard]] double share(std::size_t video) const;

  // Averages as viewers find them: the share of streams in use, and the streams that all viewers
  // together would use if none were lost.
  [[nodiscard]] double busy_share() const;
  [[nodiscard]] double offered_load(const Holdings& holdings) const;

  [[nodiscard]] double last_loss(std::size_t video) const;  // Later is larger; zero is never.
  [[nodiscard]] double recent_losses(std::size_t video) const;
  [[nodiscard]] double rounds() const { return clock_; }

 private:
  // Exponentially decaying counts of requests.
  struct Counts {
    double recent = 0;
    double lasting = 0;
    double disregarded = 0;  // The part of all videos' lasting count from before it last changed.
    double at = 0;
  };
  struct Record {
    Counts counts{};
    double losses = 0;
    double lost_at = 0;
  };

  [[nodiscard]] Counts counts_now(std::size_t video) const;

  double loss_memory_;
  std::vector<Record> records_;
  std::size_t videos_asked_for_ = 0;
  double clock_ = 0;
  Counts all_;
  double busy_ = 0;  // These two are sums that fade with all_.recent.
  double served_ = 0;
};

}  // namespace millrace::policy
