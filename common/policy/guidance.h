// Guidance: what the servers can send, shared among the audience as a ceiling for each viewing.
//
// The ceilings add up to a budget. Each is the rendition just below or just above an equal share of
// it. Newcomers take whichever of the two keeps the sum right, so that the ceilings of those who
// are already watching seldom have to change. Over a long video, viewings take turns at the upper
// one.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "millrace/common/policy/ladder.h"
#include "millrace/common/policy/throttle.h"

namespace millrace::policy {

// What the origin servers that are up can do, together.
class Supply {
 public:
  // `speed` is the server's throttle or its measured rate. If neither is known, there is no limit.
  void add_server(const Throttle& speed, Seconds workload, std::uint64_t typical_chunk_bytes);

  [[nodiscard]] double bit_per_s() const { return bit_per_s_; }
  [[nodiscard]] Seconds backlog() const;  // How long they would take to send all that is waiting.

 private:
  double bit_per_s_ = 0;
  double waiting_bits_ = 0;
};

// It has no clock and does no I/O. Rates and times may be on any one clock, since it measures time
// in segments. It needs about 150 bytes for a viewing.
class Guidance {
 public:
  using ViewingId = std::uint64_t;

  // Adds a viewing, unless it is known. The bit rates are those of Ladder. A video without a ladder
  // has one; it gets no ceiling, but uses its part of the budget.
  void join(ViewingId id, std::span<const double> bitrates, Seconds segment, Seconds now);

  // Call it once the viewing has fetched its last segment, or has gone. It need not be known.
  void leave(ViewingId id);

  // Call it about four times a segment. Nobody has a ceiling before the first call.
  void update(const Supply& supply, Seconds now);

  // The bit rate of the highest rendition that the viewing should fetch. It is `no_ceiling` if that
  // is its top one, or if the viewing is unknown.
  [[nodiscard]] double ceiling(ViewingId id) const;

  // Whether lowering the ceilings can make room for a newcomer whose lowest rendition is this one.
  // If so, admit it without asking admission_wait().
  [[nodiscard]] bool can_make_room(double lowest_bit_per_s) const;

  [[nodiscard]] std::size_t viewings() const { return viewings_.size(); }

 private:
  struct Guided {
    std::vector<double> bitrates;
    Seconds segment;
    Seconds changed;  // When its ceiling last did.
    std::size_t rendition = 0;

    [[nodiscard]] double bit_per_s() const { return bitrates[rendition]; }
    [[nodiscard]] bool at_top() const { return rendition + 1 == bitrates.size(); }
  };

  void set_budget(const Supply& supply, Seconds now);
  void learn_scale(double backlog, double elapsed, bool anyone_limited);
  [[nodiscard]] double equal_share() const;
  void keep_near_share(Seconds now);
  void lower_until(double total, Seconds now);
  void raise_until(double total, Seconds now);
  void move(Guided& viewing, std::size_t rendition, Seconds now);

  std::map<ViewingId, Guided> viewings_;
  double granted_ = 0;  // The sum of the ceilings,
  double lowest_ = 0;   // and of the lowest renditions.
  double capacity_ = no_ceiling;
  double budget_ = no_ceiling;
  double share_ = no_ceiling;
  double scale_ = 1;  // The budget over the capacity, as the servers' queues have taught it.
  double usual_backlog_ = 0.2;  // In segments. Until it is known, the servers count as busy.
  Seconds updated_ = forever;
};

}  // namespace millrace::policy
