// What those who are watching ask of the origins, beside what the origins can send. From the two
// follow each viewing's ceiling, and the room for more viewers. It has no clock and does no I/O.
#pragma once

#include <unordered_map>

#include "millrace/common/policy/guidance.h"
#include "millrace/proto/viewings.pb.h"

namespace millrace::coordinator {

// Rates and times are on our clock, except in reports and in advice. Reports are plausible.
class Demand {
 public:
  struct Origin {
    policy::Throttle speed;
    Seconds workload;
    std::uint64_t chunk_bytes;  // Typically.
  };

  // The viewing counts until then, unless it is reported again or has finished.
  void take(const proto::ViewingReport& report, bool guided, Seconds now, Seconds until);

  // Returns how soon to call it again.
  Seconds update(std::span<const Origin> origins, Seconds now);

  [[nodiscard]] bool counts(std::uint64_t viewing) const { return members_.contains(viewing); }
  [[nodiscard]] proto::ViewingAdvice advice_for(std::uint64_t viewing) const;

  // How long a newcomer should wait for room; zero if it fits. Those who are guided count at their
  // lowest renditions, so that quality is lowered before anyone is turned away.
  [[nodiscard]] Seconds wait_for_room(const proto::ViewingReport& newcomer, bool guided) const;

  // Whether lowering the ceilings would make room for one more viewer like the others.
  [[nodiscard]] bool can_make_room() const;

  // `usual_bit_rate` stands in for the viewers' until there have been some. It may be zero.
  void describe(proto::Audience& audience, double usual_bit_rate) const;

 private:
  struct Rates {
    double played = 0;
    double from_origins = 0;
    double least = 0;  // From the origins, at the lowest ceiling.

    void add(const Rates& more, double times);
  };
  struct Member {
    Rates rates{};
    double playback_rate = 1;
    std::vector<double> ladder{};  // On the player's clock. Empty unless it is in `guidance_`.
    Seconds segment{};
    Seconds ends{};
    Seconds counts_until{};
  };

  static Rates rates_of(const proto::ViewingReport& report, bool guided);
  void guide(const proto::ViewingReport& report, bool guided, Member& member, Seconds now);

  std::unordered_map<std::uint64_t, Member> members_;
  policy::Guidance guidance_;
  Rates total_;
  double capacity_ = policy::no_ceiling;
  double usual_least_ = 0;  // The mean of the last audience that there was.
  Seconds next_end_{};      // How soon one of the members ends.
};

}  // namespace millrace::coordinator
