// Three ways to keep a player to the ceiling that the coordinator advises. Pure.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "millrace/client/hls/presentation.h"
#include "millrace/common/http/message.h"

namespace millrace::gateway {

// What is done about players that ignore CMSD.
enum class Steering { pacing, playlist, none };

Result<Steering> parse_steering(std::string_view text);

// A video's renditions. The coordinator counts in average bit rates, and players in peak ones.
// Ceilings are the coordinator's.
class Rungs {
 public:
  Rungs() = default;
  explicit Rungs(const hls::Presentation& presentation);

  // Rising. Empty unless there are several.
  [[nodiscard]] const std::vector<double>& averages() const { return averages_; }

  // These need several.

  // CMSD-Dynamic (CTA-5006). With no ceiling it names the top rung, which lifts an earlier one.
  [[nodiscard]] http::Header advice(double ceiling) const;

  // Without the variants above the ceiling. All other lines stay.
  [[nodiscard]] std::string cut(std::string_view master_playlist, double ceiling) const;

  // Whether a track of this average bit rate is of a rendition above the ceiling.
  [[nodiscard]] bool exceeds(double track_bit_rate, double ceiling) const;

  // The throughput, in bit/s, at which a player chooses the ceiling's rendition. None at the top.
  [[nodiscard]] std::optional<double> pace(double ceiling) const;

 private:
  std::vector<double> averages_;
  std::vector<double> peaks_;
};

}  // namespace millrace::gateway
